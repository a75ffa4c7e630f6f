"""Finds the variant of the panel that each row of the summary statistics is about.

A row is matched by its name, or else by its place. Alleles are not compared: swapping them changes
the signs of a score and of its correlations, and a two-sided test sees neither.
"""

from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats, Integers, Mask
from .._core import places_of_lines
from .._io.contents import Keys
from .._io.messages import Note, ReadError
from .chromosomes import other_chromosomes, places_among
from .panel import MAX_POSITION, Panel

# What stands for the variant of a row that fits none, or several. The extension uses the same.
ABSENT = -1
REPEATED = -2
# Of the rows or the panel's variants, whichever are fewer, a run needs the first share to match,
# and warns below the second. Under a wrong build, about 1% of places match a dense panel.
LEAST_MATCHED = 0.1
FEW_MATCHED = 0.5


class Matches(NamedTuple):
    """The rows that are used, in the order of their places."""

    variants: Integers
    values: Floats
    # Each as one number: see `place_keys`.
    places: Integers
    # The numbers of rows that are not.
    duplicated: int
    absent: int
    notes: list[Note]


def place_keys(chromosomes: Integers, positions: Integers) -> Integers:
    """Numbers that sort by chromosome and then by position. An unknown position counts as 0."""
    return chromosomes * (MAX_POSITION + 1) + np.clip(positions, 0, MAX_POSITION)


def match_variants(values: Floats, keys: Keys, panel: Panel) -> Matches:
    variants = panel.variants
    panel_places = place_keys(variants.chromosomes, variants.positions)
    found = np.full(len(values), ABSENT)
    if keys.identifiers is not None:
        found = places_of_lines(variants.identifiers, keys.identifiers)
    notes = []
    places = _places_of_rows(keys, panel)
    if places is not None:
        is_compared = (found >= 0) & ~np.isnan(np.asarray(keys.positions))
        agreeing = np.count_nonzero(places[is_compared] == panel_places[found[is_compared]])
        if 2 * agreeing >= np.count_nonzero(is_compared):
            _match_by_place(found, places, panel_places)
        else:
            notes.append(
                Note(
                    f"variants of the same name have other positions in {panel.bim}, as in another "
                    "genome build; they are matched by name alone, and regions must be in the "
                    "panel's build"
                )
            )

    absent = int(np.count_nonzero(found == ABSENT))
    notes += _check_share(len(found) - absent, len(found), keys, panel)
    rows = _one_row_a_variant(found, values)
    rows = rows[np.argsort(panel_places[found[rows]], kind="stable")]
    duplicated = len(found) - absent - len(rows)
    return Matches(found[rows], values[rows], panel_places[found[rows]], duplicated, absent, notes)


def _places_of_rows(keys: Keys, panel: Panel) -> Integers | None:
    """Negative where a row has no place on the panel's chromosomes."""
    if keys.chromosomes is None or keys.positions is None:
        return None
    codes, names = keys.chromosomes
    chromosomes = places_among(panel.variants.chromosome_names, names)[codes]
    has_position = (keys.positions >= 1) & (keys.positions <= MAX_POSITION)
    positions = np.where(has_position, keys.positions, 0).astype(np.int64)
    return place_keys(np.where(has_position, chromosomes, -1), positions)


def _match_by_place(found: Integers, places: Integers, panel_places: Integers) -> None:
    """Fills in the rows that their names left unmatched."""
    rows = np.flatnonzero((found < 0) & (places >= 0))
    if len(rows) == 0:
        return
    order = np.argsort(panel_places, kind="stable")
    ordered = panel_places[order]
    first = np.searchsorted(ordered, places[rows], side="left")
    count = np.searchsorted(ordered, places[rows], side="right") - first
    is_named: Mask = np.zeros(len(panel_places), bool)
    is_named[found[found >= 0]] = True

    found[rows[count > 1]] = REPEATED
    variants = order[first[count == 1]]
    # Another allele at the place of a variant must not displace the row that names it.
    found[rows[count == 1]] = np.where(is_named[variants], REPEATED, variants)


def _one_row_a_variant(found: Integers, values: Floats) -> Integers:
    """The rows to use, in the panel's order.

    Rows of one variant that differ are all dropped, since any choice among them could favour the
    smaller p-value.
    """
    rows = np.flatnonzero(found >= 0)
    if len(rows) == 0:
        return rows
    rows = rows[np.argsort(found[rows], kind="stable")]
    starts = np.flatnonzero(np.diff(found[rows], prepend=ABSENT))
    ordered = values[rows]
    agree = np.minimum.reduceat(ordered, starts) == np.maximum.reduceat(ordered, starts)
    return np.asarray(rows[starts[agree]])


def _check_share(matched: int, rows: int, keys: Keys, panel: Panel) -> list[Note]:
    share = matched / min(rows, len(panel.variants.positions))
    if share >= FEW_MATCHED:
        return []
    message = f"only {matched:,} of its {rows:,} variants are in {panel.bim}; "
    message += _likely_cause(keys, panel)
    if share < LEAST_MATCHED:
        raise ReadError(message)
    return [Note(message)]


def _likely_cause(keys: Keys, panel: Panel) -> str:
    causes = []
    if keys.identifiers is not None:
        ours = keys.identifiers[: keys.identifiers.index(b"\n")].decode(errors="replace")
        [theirs] = panel.identifiers(np.array([0]))
        causes.append(f"the two may use other IDs ({ours!r} here, {theirs!r} there)")
    if keys.chromosomes is None:
        return f"{causes[0]}, and there are no columns CHR and POS to match by"
    known = panel.variants.chromosome_names
    if (places_among(known, keys.chromosomes.labels) < 0).all():
        return other_chromosomes(keys.chromosomes.labels, known)
    return ", and ".join([*causes, "the positions may be of another genome build"])
