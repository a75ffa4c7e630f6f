"""Reads the summary statistics, the panel and the regions, and gathers the warnings about them."""

from typing import NamedTuple

from .._base.scales import SCORES, Scale, to_log
from .._io.detect.suspect_values import Inflated, TopHits
from .._io.messages import Argument, Note, naming_source
from .._io.reader import PValueColumn, checked_column
from .._io.request import Request
from . import members
from .matching import Matches, match_variants
from .panel import Panel
from .regions import read_regions
from .sumstats import read_sumstats

# Linkage and many true signals both raise λ a little, so only more than this draws a warning.
NOTABLE_INFLATION = 1.1
# A small panel overstates linkage by chance. With fewer people than this, that lowers a test's
# level by over a tenth. Shrinking the correlations would overcorrect, and make the level too high.
FEW_PEOPLE = 100


class Inputs(NamedTuple):
    panel: Panel
    matches: Matches
    # The scale of the matched values.
    scale: Scale
    spans: members.Spans
    missing: int
    inflation: float | None
    notes: list[Note]


def read_inputs(request: Request, ld: str, regions: str | int, flank: int) -> Inputs:
    """Reads and matches the inputs. `regions` is the name of a file, or the width of a window."""
    listed = read_regions(regions) if isinstance(regions, str) else []
    panel = Panel(ld, request.workers)
    contents = read_sumstats(request, panel.variants.identifiers)
    column = checked_column(contents, request)
    notes = _about_values(column) + _about_panel(panel) + members.repeated_labels(listed)

    # The reader gives logarithms if any p-value of the file is below 1e-300. They are always taken
    # here, so that a p-value on another chromosome cannot change the last bits of a set's result.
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
            spans = members.of_regions(matches.loci, names, listed, flank)
        else:
            spans = members.of_windows(matches.loci, names, regions)
    return Inputs(panel, matches, scale, spans, column.missing, column.inflation, notes)


def _about_values(column: PValueColumn) -> list[Note]:
    """The reader's notes, with their advice changed to suit a test of sets."""
    notes = []
    for note in column.notes:
        if isinstance(note, TopHits):
            warning = "no p-value is large; if these are only the top hits, every set is far too "
            notes.append(Note(warning + "significant, so use the full summary statistics"))
        elif isinstance(note, Inflated):
            if column.inflation is not None and column.inflation > NOTABLE_INFLATION:
                warning = (
                    f"the variants are inflated (λ = {column.inflation:.4g}), which makes large "
                    "sets significant; if confounding is the cause, pass "
                )
                notes.append(Note(warning, Argument("genomic_control", True)))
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
