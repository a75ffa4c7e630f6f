"""Reads the three inputs of a test of variant sets, and says what is doubtful about them."""

from typing import NamedTuple

from .._base.scales import SCORES, Scale, to_log
from .._io.detect.suspect_values import Inflated, TopHits
from .._io.messages import Argument, Note, naming_source
from .._io.reader import PValueColumn, examined
from .._io.request import Request
from . import members
from .matching import Matches, match_variants
from .panel import Panel
from .regions import read_regions
from .sumstats import read_sumstats

# Linkage and many true signals both raise λ a little, so only more than this draws a warning.
NOTABLE_INFLATION = 1.1
# Chance adds to the linkage of a panel. With fewer people than this, that lowers a test's level
# by over a tenth. Shrinking the correlations overcorrects, and makes the level too high.
FEW_PEOPLE = 100


class Inputs(NamedTuple):
    panel: Panel
    matches: Matches
    # That of the matched values.
    scale: Scale
    spans: members.Spans
    missing: int
    inflation: float | None
    notes: list[Note]


def read_inputs(request: Request, ld: str, regions: str | int, flank: int) -> Inputs:
    """`regions` is the name of their file, or the width of a window."""
    listed = read_regions(regions) if isinstance(regions, str) else []
    panel = Panel(ld, request.workers)
    contents = read_sumstats(request, panel.variants.identifiers)
    column = examined(contents, request)
    notes = _about_values(column) + _about_panel(panel) + members.repeated_labels(listed)

    # One p-value below 1e-300 makes the reader give logarithms. They are always taken, so that the
    # other chromosomes of a file cannot change the bits of a set.
    values, scale = column.values, Scale(column.scale)
    if scale is Scale.P:
        values, scale = to_log(values, scale), Scale.LOG
    elif scale in SCORES:
        values, scale = abs(values), Scale.ABS_Z
    with naming_source(request.path, notes):
        matches = match_variants(values, contents.keys, panel)
    notes += matches.notes

    names = panel.variants.chromosome_names
    with naming_source(regions if isinstance(regions, str) else panel.bim, notes):
        if isinstance(regions, str):
            spans = members.of_regions(matches.places, names, listed, flank)
        else:
            spans = members.of_windows(matches.places, names, regions)
    return Inputs(panel, matches, scale, spans, column.missing, column.inflation, notes)


def _about_values(column: PValueColumn) -> list[Note]:
    """The reader's notes, with the advice that suits sets."""
    notes = []
    for note in column.notes:
        if isinstance(note, TopHits):
            doubt = "no p-value is large; if these are only the top hits, every set is far too "
            notes.append(Note(doubt + "significant, so use the full summary statistics"))
        elif isinstance(note, Inflated):
            if column.inflation is not None and column.inflation > NOTABLE_INFLATION:
                doubt = (
                    f"the variants are inflated (λ = {column.inflation:.4g}), which makes large "
                )
                doubt += "sets significant; if confounding is the cause, pass "
                notes.append(Note(doubt, Argument("genomic_control", True)))
        elif Argument("scale", "z") in note.parts:
            # Scores are always two-sided here, so the advice for one side is left out.
            notes.append(Note(note.parts[0], is_warning=False))
        else:
            notes.append(note)
    return notes


def _about_panel(panel: Panel) -> list[Note]:
    if panel.people < panel.all_people:
        used = (
            f"{panel.people:,} of the panel's {panel.all_people:,} people are used, evenly spaced"
        )
        return [Note(used, is_warning=False)]
    if panel.people < FEW_PEOPLE:
        return [
            Note(
                f"the panel has only {panel.people} people; unless they are the study's own, the "
                "p-values will be somewhat too large, so use a few hundred of the same ancestry"
            )
        ]
    return []
