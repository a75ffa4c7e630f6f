"""Finds the variant of the panel that each row of the summary statistics is about.

A row is matched by its name, or else by its locus, which is its chromosome and position. Alleles
are not compared: swapping them changes the signs of a score and of its correlations, and a
two-sided test is affected by neither.
"""

from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats, Integers, Mask
from .._core import places_of_lines
from .._io.contents import Keys
from .._io.messages import Note, ReadError
from .chromosomes import MAX_POSITION, chromosome_indices, loci_of, other_chromosomes
from .panel import Panel

# These codes replace the variant's index for a row that fits no variant, or several. The extension
# uses the same codes.
ABSENT = -1
REPEATED = -2
# A run stops if the share of matches is below the first of these, and warns if it is below the
# second. The share is of the rows or of the panel's variants, whichever are fewer. Under a wrong
# genome build, about 1% of loci match a dense panel.
LEAST_MATCHED = 0.1
FEW_MATCHED = 0.5


class Matches(NamedTuple):
    """The rows of the summary statistics that are used, in their order along the genome."""

    variants: Integers
    values: Floats
    # The locus of each variant, as `loci_of` encodes it.
    loci: Integers
    # These count the rows that are not used, for each reason.
    duplicated: int
    absent: int
    notes: list[Note]


def match_variants(values: Floats, keys: Keys, panel: Panel) -> Matches:
    variants = panel.variants
    panel_loci = loci_of(variants.chromosomes, variants.positions)
    found = np.full(len(values), ABSENT)
    if keys.identifiers is not None:
        found = places_of_lines(variants.identifiers, keys.identifiers)
    notes = []
    loci = _loci_of_rows(keys, panel)
    if loci is not None:
        is_compared = (found >= 0) & ~np.isnan(np.asarray(keys.positions))
        agreeing = np.count_nonzero(loci[is_compared] == panel_loci[found[is_compared]])
        if 2 * agreeing >= np.count_nonzero(is_compared):
            _match_by_locus(found, loci, panel_loci)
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
    rows = rows[np.argsort(panel_loci[found[rows]], kind="stable")]
    duplicated = len(found) - absent - len(rows)
    return Matches(found[rows], values[rows], panel_loci[found[rows]], duplicated, absent, notes)


def _loci_of_rows(keys: Keys, panel: Panel) -> Integers | None:
    """The locus of each row, or None if the file gives no loci.

    It is negative for a row that has no position, or whose chromosome is not in the panel.
    """
    if keys.chromosomes is None or keys.positions is None:
        return None
    codes, names = keys.chromosomes
    chromosomes = chromosome_indices(panel.variants.chromosome_names, names)[codes]
    has_position = (keys.positions >= 1) & (keys.positions <= MAX_POSITION)
    positions = np.where(has_position, keys.positions, 0).astype(np.int64)
    return loci_of(np.where(has_position, chromosomes, -1), positions)


def _match_by_locus(found: Integers, loci: Integers, panel_loci: Integers) -> None:
    """Matches by locus the rows that were not matched by name, and writes them into `found`."""
    rows = np.flatnonzero((found < 0) & (loci >= 0))
    if len(rows) == 0:
        return
    order = np.argsort(panel_loci, kind="stable")
    ordered = panel_loci[order]
    first = np.searchsorted(ordered, loci[rows], side="left")
    count = np.searchsorted(ordered, loci[rows], side="right") - first
    is_named: Mask = np.zeros(len(panel_loci), bool)
    is_named[found[found >= 0]] = True

    found[rows[count > 1]] = REPEATED
    variants = order[first[count == 1]]
    # Another allele at a variant's locus must not displace the row that names the variant.
    found[rows[count == 1]] = np.where(is_named[variants], REPEATED, variants)


def _one_row_a_variant(found: Integers, values: Floats) -> Integers:
    """Chooses at most one row for each variant, and returns the rows in the panel's order.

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
    if (chromosome_indices(known, keys.chromosomes.labels) < 0).all():
        return other_chromosomes(keys.chromosomes.labels, known)
    return ", and ".join([*causes, "the positions may be of another genome build"])
