"""Runs the estimator on cases, through the public interface, and judges what it gives."""

import math
import time
import warnings
from typing import NamedTuple

import hcfast
import numpy as np

from .cases import FAMILIES

Z_95 = 1.959963984540054
DEFAULT_RTOL = 0.1
# No log tail is judged more finely than this, which covers the rounding of scores to float32.
RESOLUTION = 1e-3
# An error is loose if it is over this multiple of what `rtol` allows.
LOOSE = 1.3
LEAST_COVERAGE = 0.92
GREATEST_Z = 5


class Outcome(NamedTuple):
    """What one case gave. The tails are logarithms, and `z` includes the oracle's error."""

    number: int
    family: str
    description: str
    truth: float
    estimate: float
    error: float
    z: float
    is_covered: bool
    is_loose: bool
    # Whether `isf_interval` of the true tail holds the threshold. Only a frozen law is asked.
    holds_threshold: bool | None
    seconds: float
    warning: str


def run_case(case, frozen=False, rtol=None, seed_offset=0):
    """The outcome of a case. An exception counts as an infinite z, and is given as its warning."""
    options = {
        **case.ranks,
        "correlation": case.matrix(),
        "method": "splitting",
        "rtol": rtol,
        "rng": case.number + 1_000_000 * seed_offset,
        "workers": 1,
    }
    scores = None if frozen else case.scores()
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = _from_law(case, options) if frozen else _from_test(case, scores, options)
        except Exception as error:
            warnings.warn(f"raised {error!r}", stacklevel=1)
            found = (math.nan, math.nan, math.nan, math.nan, False if frozen else None)
    seconds = time.process_time() - start
    estimate, error, low, high, holds_threshold = found

    doubt = math.hypot(case.error, RESOLUTION)
    miss = estimate - case.logsf
    z = miss / math.hypot(error, doubt)
    # The interval need not be symmetric, so only its arm on the side of the truth counts.
    arm = estimate - low if miss > 0 else high - estimate
    allowed = (rtol or DEFAULT_RTOL) * max(1, -case.logsf / math.log(1e10))
    return Outcome(
        number=case.number,
        family=case.family,
        description=case.describe(),
        truth=case.logsf,
        estimate=estimate,
        error=error,
        z=math.inf if math.isnan(z) else z,
        is_covered=abs(miss) <= math.hypot(arm, Z_95 * doubt),
        is_loose=not error <= LOOSE * allowed,
        holds_threshold=holds_threshold,
        seconds=seconds,
        warning=" | ".join(dict.fromkeys(str(warning.message) for warning in caught)),
    )


def _from_test(case, scores, options):
    result = hcfast.global_test(scores, case.stat, scale=case.scale, **options)
    with np.errstate(divide="ignore"):
        low, high = np.log(result.pvalue_interval).tolist()
    if low == -math.inf:
        # The interval has underflowed, or the error is infinite.
        low = result.log_pvalue - Z_95 * result.log_pvalue_error
    return float(result.log_pvalue), float(result.log_pvalue_error), low, high, None


def _from_law(case, options):
    null = hcfast.null_distribution(case.stat, case.n, sides=case.sides, **options)
    low, high = null.logsf_interval(case.threshold)
    # The true tail is itself known only within its error, so either end of that may hold.
    doubt = math.hypot(case.error, RESOLUTION)
    least, most = null.isf_interval(np.exp([case.logsf + doubt, case.logsf - doubt]))
    holds_threshold = bool(least[0] <= case.threshold <= most[1])
    return null.logsf(case.threshold), (high - low) / (2 * Z_95), low, high, holds_threshold


def failures(outcomes):
    """A sentence for each promise that the outcomes break. They pass if there is none."""
    shares = {"tail": np.mean([outcome.is_covered for outcome in outcomes])}
    if outcomes[0].holds_threshold is not None:
        shares["threshold"] = np.mean([outcome.holds_threshold for outcome in outcomes])
    found = [
        f"only {share:.1%} of the intervals hold the true {what}"
        for what, share in shares.items()
        if share < LEAST_COVERAGE
    ]
    if far := [outcome.number for outcome in outcomes if abs(outcome.z) >= GREATEST_Z]:
        found.append(f"|z| reaches {GREATEST_Z} in these cases: {' '.join(map(str, far))}")
    return found


def report(outcomes):
    """A table with a row for each family, then the warnings and the ten worst cases."""
    titles = ("cases", "covered", "quantile", "mean z", "rms z", "worst z", "loose", "warned")
    lines = [_row("family", *titles, "CPU s")]
    for family in (*FAMILIES, "all"):
        if chosen := [outcome for outcome in outcomes if family in (outcome.family, "all")]:
            lines.append(_row(family, *_summary(chosen)))
    warned = {}
    for outcome in outcomes:
        if outcome.warning:
            warned.setdefault(outcome.warning, []).append(str(outcome.number))
    lines += [f"\nCases {' '.join(numbers)}: {text}" for text, numbers in warned.items()]
    lines.append("\nThe worst cases:")
    for worst in sorted(outcomes, key=lambda outcome: -abs(outcome.z))[:10]:
        lines.append(
            f"{worst.number:5} z={worst.z:+6.1f}  {worst.estimate:.2f} ± {worst.error:.2f} for "
            f"{worst.truth:.2f}, {worst.seconds:.2f} s  {worst.family}: {worst.description}"
        )
    return "\n".join(lines)


def _summary(outcomes):
    columns = Outcome(*zip(*outcomes, strict=True))
    z, held = np.array(columns.z), columns.holds_threshold
    return (
        len(outcomes),
        f"{np.mean(columns.is_covered):.1%}",
        "-" if held[0] is None else f"{np.mean(held):.1%}",
        f"{sum(columns.z) / len(z):+.2f}",
        f"{math.sqrt(np.mean(z**2)):.2f}",
        f"{max(z, key=abs):+.1f}",
        f"{np.mean(columns.is_loose):.1%}",
        sum(map(bool, columns.warning)),
        f"{sum(columns.seconds):.1f}",
    )


def _row(label, *cells):
    return f"{label:12}" + "".join(f"{cell:>9}" for cell in cells)
