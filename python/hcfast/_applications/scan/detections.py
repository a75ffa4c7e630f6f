"""The intervals that reach their thresholds, with their p-values and their carriers."""

import math
from typing import NamedTuple

import numpy as np

from .. import fast_or_plain
from ..._base.arguments import Floats, Integers
from .plan import ScanPlan, Tail
from ..._engine.protocol import Engine
from .preparation import Prepared
from .result import ScanResult

# The digits of an ordinary probability that survive its logarithm.
TRUSTED_DIGITS = 14


class _Found(NamedTuple):
    """An entry for each interval."""

    start: Integers
    stop: Integers
    statistic: Floats
    log_pvalue: Floats
    # The index of the plan that found it.
    plan: Integers


def detected(
    engine: Engine,
    sequences: Prepared,
    plans: list[ScanPlan],
    tails: list[Tail],
    thresholds: list[float],
    method: str,
) -> ScanResult:
    """Several plans share the level, by Bonferroni's bound."""
    data, moments = sequences
    parts = []
    for index, (plan, tail, threshold) in enumerate(zip(plans, tails, thresholds, strict=True)):
        own = fast_or_plain(engine, "scan").detect(data, moments, plan, threshold)
        log_pvalues = np.minimum(tail.log_tails(own.statistics) + math.log(len(plans)), 0)
        stops, indices = own.starts + own.lengths, np.full(len(own.starts), index)
        parts.append(_Found(own.starts, stops, own.statistics, log_pvalues, indices))
    found = parts[0] if len(parts) == 1 else _merged(parts, data.shape[1])

    carriers = [
        fast_or_plain(engine, "scan").carriers(data[:, start:stop], moments, plans[index])
        for start, stop, index in zip(found.start, found.stop, found.plan, strict=True)
    ]
    return ScanResult(
        start=found.start,
        stop=found.stop,
        statistic=found.statistic,
        pvalue=_from_logs(found.log_pvalue),
        log_pvalue=found.log_pvalue,
        carriers=carriers,
        threshold=thresholds[0] if len(plans) == 1 else tuple(thresholds),
        method=method,
    )


def _from_logs(logs: Floats) -> Floats:
    """A simulated p-value of 0.05 must not come back from its logarithm as slightly more."""
    return np.array([float(f"{pvalue:.{TRUSTED_DIGITS}g}") for pvalue in np.exp(logs).tolist()])


def _merged(parts: list[_Found], positions: int) -> _Found:
    """From the least p-value up, each interval that overlaps none before it."""
    found = _Found._make(map(np.concatenate, zip(*parts, strict=True)))
    is_taken, kept = np.zeros(positions, bool), []
    for index in np.argsort(found.log_pvalue, kind="stable").tolist():
        covered = is_taken[found.start[index] : found.stop[index]]
        if not covered.any():
            covered[:] = True
            kept.append(index)
    kept.sort(key=found.start.item)
    return _Found._make(column[kept] for column in found)
