"""Tails under a correlation matrix: by plain draws where they suffice, and by splitting below that.

The *depth* of a tail is minus its logarithm. A threshold b is handled as asinh b, which is a double
even where b overflows.
"""

import math
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from ..._base.arguments import Floats
from ..._base.choices import Method
from ..._base.limits import MAX_REPLICATES, MAX_SPLITTING_DEPTH
from ..._base.outcomes import Tails
from ..._base.parallel import Seed, derived_seed
from ..._engine.protocol import Effort, Engine, Levels, MatrixLaw, Splitting
from ..calibration import Calibration
from ..estimates import Estimates
from ..monte_carlo import tails_of_counts

# The first plain draws. They give an error of 0.1 to p-values from 0.24 up, which are most.
FIRST_DRAWS = 320
# It takes this many to judge whether a tail is too small for them.
DECIDING_DRAWS = 1216
# Below this tail, splitting reaches a given error sooner than plain draws do.
LEAST_PLAIN_TAIL = 0.005
# Further draws are this many times those that seem needed, so one more round is usually enough.
DRAWS_MARGIN = 1.15
# A pilot run finds the depth to within this error, which is all that sizing the real one needs. It
# stops at the depth of 1e-10, beyond which the size is the same.
PILOT = Effort(rtol=0.5, depth=10 * math.log(10))
# The depth that a run gains between updates of its progress bar.
PROGRESS_DEPTH = 5.0
# Interpolation misses a log tail by up to about this over its depth.
INTERPOLATION_ERROR = 0.1
# The purposes that seeds are derived for.
_PILOT_RUN, _MAIN_RUN = range(2)


class Run:
    """A run of splitting, and the levels that it has found so far."""

    def __init__(
        self, engine: Engine, law: MatrixLaw, seed: Seed, effort: Effort, limit: float = math.inf
    ) -> None:
        self.splitting: Splitting = engine.matrices.splitting(law, seed, effort, limit)
        self._levels: Levels = self.splitting.advance(-math.inf, 0.0)

    @property
    def asinh_b(self) -> Floats:
        return self._levels.asinh_b

    @property
    def estimates(self) -> Estimates:
        """An unbiased estimate of a tail has a log that is too low by half its variance."""
        _, log_product, variance = self._levels
        return Estimates(np.minimum.accumulate(log_product + variance / 2), np.sqrt(variance))

    def advance(self, asinh_b: float, depth: float = math.inf, progress: bool = False) -> None:
        """Until a level is that high or that deep, or there can be no more."""
        depth = min(depth, MAX_SPLITTING_DEPTH)
        with _progress_bar() if progress else nullcontext() as bar:
            while not self.splitting.has_ended and self.asinh_b[-1] < asinh_b:
                reached = -self.estimates.log_tail[-1]
                if reached >= depth:
                    break
                further = min(depth - reached, PROGRESS_DEPTH if progress else math.inf)
                so_far = -self._levels.log_product[-1]
                self._levels = self.splitting.advance(
                    asinh_b, math.nextafter(so_far + further, math.inf)
                )
                if bar is not None:
                    bar.update(round(-self.estimates.log_tail[-1] / math.log(10)) - bar.n)

    def thresholds_at(self, depths: Floats) -> Floats:
        """asinh b between the levels, or NaN beyond them. Log depth is nearly straight in it."""
        return np.asarray(np.interp(np.log(depths), self._log_depths(), self.asinh_b, right=np.nan))

    def between_levels(self, asinh_b: Floats) -> Estimates:
        depths = np.exp(np.interp(asinh_b, self.asinh_b, self._log_depths()))
        errors = np.interp(asinh_b, self.asinh_b, self.estimates.error)
        return Estimates(-depths, np.hypot(errors, INTERPOLATION_ERROR / np.maximum(depths, 1)))

    def _log_depths(self) -> Floats:
        """A level that every draw reaches has the depth 0."""
        return np.asarray(np.log(np.maximum(-self.estimates.log_tail, np.finfo(float).eps)))

    def at_last_level(self) -> Estimates:
        log_tails, errors = self.estimates
        return Estimates(np.r_[0.0, log_tails][-1:], np.r_[0.0, errors][-1:])


def effort_of(calibration: Calibration, depth: float = math.inf) -> Effort:
    return Effort(calibration.rtol, depth, calibration.least_draws)


def _progress_bar() -> Any:
    from tqdm.auto import tqdm

    return tqdm(bar_format="splitting: down to p = 1e-{n} [{elapsed}]")


def rough_depth(engine: Engine, law: MatrixLaw, asinh_b: float, seed: Seed) -> float:
    """The depth of a threshold's tail, up to that beyond which it no longer sizes a run."""
    pilot = Run(engine, law, derived_seed(seed, _PILOT_RUN), PILOT, asinh_b)
    pilot.advance(math.inf, PILOT.depth)
    return float(-pilot.at_last_level().log_tail[0])


class OneTail(NamedTuple):
    tails: Tails
    method: Method


def tail_of_one(
    engine: Engine, law: MatrixLaw, asinh_b: float, calibration: Calibration
) -> OneTail:
    """The p-value of one statistic, with no more work than its error calls for."""
    seed = calibration.seed
    if (counted := _plain_count(law, asinh_b, calibration)) is not None:
        hits, drawn = counted
        tails = tails_of_counts(np.array([float(hits)]), drawn, engine.matrices.beta_quantile)
        return OneTail(tails, Method.MONTE_CARLO)
    if asinh_b == math.inf:
        return OneTail(Estimates(np.array([-np.inf]), np.zeros(1)).tails(), Method.EXACT)
    effort = effort_of(calibration, rough_depth(engine, law, asinh_b, seed))
    run = Run(engine, law, derived_seed(seed, _MAIN_RUN), effort, asinh_b)
    run.advance(math.inf, progress=calibration.runner.progress)
    found = (
        run.at_last_level() if run.splitting.has_reached_limit else run.at_last_level().as_bounds()
    )
    return OneTail(found.tails(), Method.SPLITTING)


def _plain_count(
    law: MatrixLaw, asinh_b: float, calibration: Calibration
) -> tuple[int, int] | None:
    """The hits among enough plain draws, and the number of those; None if splitting is quicker."""
    hits, drawn = 0, 0
    wanted = max(calibration.least_draws, FIRST_DRAWS)
    while True:
        hits += law.count_reaching(asinh_b, calibration.seed, drawn, wanted)
        drawn = wanted
        share = hits / drawn
        # The added miss keeps a share of exactly 1 from seeming to have no error.
        needed = (1 - share + 1 / drawn) / (share * calibration.rtol**2) if hits else math.inf
        if needed <= drawn:
            return hits, drawn
        if drawn < DECIDING_DRAWS:
            wanted = math.ceil(min(DRAWS_MARGIN * needed, DECIDING_DRAWS))
        elif share < LEAST_PLAIN_TAIL or needed > MAX_REPLICATES:
            return None
        else:
            wanted = math.ceil(DRAWS_MARGIN * needed)
