"""Tests the sets, a batch of neighbours at a time.

A batch carries its own genotypes, so a worker needs no access to the panel's files. Nothing in a
set's result depends on its batch.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats, Integers, Mask
from .._base.outcomes import Outcome
from .._base.parallel import Seed
from .._base.scales import rising_with_p
from .._base.sets import AxisSets
from .._base.statistics import Recipe
from .._engine.protocol import Engine
from .._null.calibration import Calibration
from .._null.hypotheses.matrix import CorrelationMatrix
from .matching import Matches
from .members import Spans
from .panel import Panel

# A batch holds about this many genotypes. They then stay in cache, and the batch takes some tens of
# milliseconds.
BATCH_CALLS = 2**19


class Batch(NamedTuple):
    """Neighbouring sets, with all the data that are needed to test them."""

    labels: list[str]
    # These have one entry for each variant of the sets: its index among the matched variants, its
    # value, and its genotypes.
    matched: Integers
    values: Floats
    calls: NDArray[np.int8]
    # The variants of each set, as a slice of those three arrays.
    runs: list[slice]


class TestedSet(NamedTuple):
    # The variant with the smallest p-value, as an index among the matched variants.
    best: int
    outcome: Outcome


class TestedBatch(NamedTuple):
    # The entry is None for a set whose variants are all monomorphic.
    sets: list[TestedSet | None]
    # The variants that do not vary in the panel, as indices among the matched variants.
    monomorphic: Integers


def planned(spans: Spans, people: int) -> list[list[int]]:
    """Divides the sets into batches, as lists of their indices. Empty sets are left out."""
    plan: list[list[int]] = []
    calls = BATCH_CALLS
    sizes = (spans.stop - spans.first).tolist()
    for index in np.argsort(spans.first, kind="stable").tolist():
        if sizes[index] == 0:
            continue
        calls += sizes[index] * people
        if calls > BATCH_CALLS:
            plan.append([])
            calls = sizes[index] * people
        plan[-1].append(index)
    return plan


def loaded(plan: list[list[int]], spans: Spans, matches: Matches, panel: Panel) -> Iterator[Batch]:
    for sets in plan:
        first, stop = spans.first[sets], spans.stop[sets]
        matched = np.unique(np.concatenate(list(map(np.arange, first, stop))))
        starts = np.searchsorted(matched, first)
        yield Batch(
            labels=[spans.regions[index].label for index in sets],
            matched=matched,
            values=matches.values[matched],
            calls=panel.calls(matches.variants[matched]),
            runs=list(map(slice, starts.tolist(), (starts + stop - first).tolist())),
        )


def tested(engine: Engine, recipe: Recipe, calibration: Calibration, batch: Batch) -> TestedBatch:
    data, varies = standardised(batch.calls)
    sets: list[TestedSet | None] = []
    for label, run in zip(batch.labels, batch.runs, strict=True):
        kept = run if varies[run].all() else run.start + np.flatnonzero(varies[run])
        values = batch.values[kept]
        if len(values) == 0:
            sets.append(None)
            continue
        linkage = CorrelationMatrix(engine, data[kept], is_data=True, two_sided=True)
        own = calibration._replace(seed=_own_seed(calibration.seed, batch.calls[kept]))
        try:
            outcome, _ = linkage.test_whole(AxisSets(values, None, 0), recipe, own)
        except ValueError as error:
            raise ValueError(f"{error} (in the set {label!r})") from None
        best = batch.matched[kept][np.argmin(rising_with_p(values, recipe.scale))]
        sets.append(TestedSet(int(best), outcome))
    return TestedBatch(sets, batch.matched[~varies])


def standardised(calls: NDArray[np.int8]) -> tuple[Floats, Mask]:
    """Scales each variant's genotypes to mean 0 and length 1, and says which variants vary.

    A missing call counts as the mean.

    The sums are of whole numbers, so a row's bits do not depend on the other rows.
    """
    is_called = calls >= 0
    counts = calls * is_called
    called = np.count_nonzero(is_called, axis=1)
    total = counts.sum(axis=1, dtype=np.int32).astype(np.int64)
    squares = (counts * counts).sum(axis=1, dtype=np.int32)
    # This is the sum of squared deviations, times the number of calls.
    spread = called * squares - total * total
    varies = spread > 0
    data = counts - (total / np.maximum(called, 1))[:, None]
    data *= np.sqrt(called / np.maximum(spread, 1))[:, None]
    data[~is_called] = 0.0
    return data, varies


def _own_seed(seed: Seed, calls: NDArray[np.int8]) -> Seed:
    """A seed made from a set's genotypes, so that the errors of different sets are independent.

    They are whole numbers, so no rounding on any machine can change the seed.
    """
    key = np.array(seed, "<u8").tobytes()
    counts = calls.sum(axis=1, dtype="<i4").tobytes()
    digest = hashlib.blake2b(counts + calls[0].tobytes(), digest_size=16, key=key).digest()
    return int.from_bytes(digest[:8], "little"), int.from_bytes(digest[8:], "little")
