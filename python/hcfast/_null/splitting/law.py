"""The whole null distribution under a correlation matrix, by splitting.

Up to the first level of one long run it is the law of the plain draws. Beyond that it is
interpolated between the levels, and corrected where it is deep. The run is taken further whenever a
deeper tail is asked for, and its values do not depend on the order of asking.
"""

import math
import threading
import warnings
from functools import cached_property

import numpy as np

from ..._base.arguments import Floats, Mask
from ..._base.outcomes import Interval, Maxima, Tails
from ..._engine.protocol import Engine, MatrixLaw, X
from ..calibration import Calibration
from ..estimates import ONLY_A_BOUND, Estimates, normal_quantile
from ..monte_carlo import EmpiricalLaw, like
from .deep_tails import DeepTails
from .run import Run, effort_of

# A tail this deep is 0 as a double.
UNDERFLOW_DEPTH = 750.0
# The run goes this many times as deep as is needed, so that even its upper bound is deep enough.
BOUND_MARGIN = 1.5
# This value is above an atom at 0, but far below any other value that matters.
JUST_ABOVE_ZERO = 1e-100


class SplittingLaw:
    def __init__(
        self,
        engine: Engine,
        law: MatrixLaw,
        calibration: Calibration,
        depth: float,
        greatest: float,
    ) -> None:
        """The error is `rtol` down to `depth`. The statistic is never above `greatest`."""
        self.matrix_law = law
        self._engine = engine
        self._calibration = calibration
        self._depth = depth
        self._greatest = greatest
        self._plain = EmpiricalLaw(self._plain_draws)
        self._lock = threading.RLock()

    def sf(self, b: X) -> X:
        return like(b, np.exp(self._logsf(np.asarray(b), UNDERFLOW_DEPTH)))

    def logsf(self, b: X) -> X:
        return like(b, self._logsf(np.asarray(b), math.inf))

    def cdf(self, b: X) -> X:
        return 1 - self.sf(b)

    def logcdf(self, b: X) -> X:
        with np.errstate(divide="ignore"):
            return like(b, np.log1p(-self.sf(b)))

    def isf(self, alpha: X) -> X:
        with np.errstate(divide="ignore", over="ignore"):
            found = np.sinh(self.asinh_quantiles(-np.log(alpha)))
        if np.isnan(found).any():
            unreached = np.asarray(alpha)[np.isnan(found)].max()
            raise ValueError(
                f"an upper tail of {unreached:g} is too near the greatest value of this "
                "statistic for splitting to reach; use an unbounded statistic such as 'bj'"
            )
        return like(alpha, np.where(np.equal(alpha, 0), self._greatest, found))

    def ppf(self, q: X) -> X:
        return self.isf(1 - q)

    def sf_interval(self, b: Floats, confidence: float) -> Interval:
        return Interval._make(map(np.exp, self.logsf_interval(b, confidence)))

    def logsf_interval(self, b: Floats, confidence: float) -> Interval:
        is_plain = self._is_plain(np.arcsinh(b))
        low, high = np.empty(b.shape), np.empty(b.shape)
        low[~is_plain], high[~is_plain] = self._of_thresholds(b[~is_plain]).log_interval(confidence)
        if is_plain.any():
            low[is_plain], high[is_plain] = self._plain.logsf_interval(b[is_plain], confidence)
        return Interval(low, high)

    def isf_interval(self, alpha: Floats, confidence: float) -> Interval:
        """The thresholds whose own intervals end at alpha."""
        b = np.asarray(self.isf(alpha))
        is_plain = self._is_plain(np.arcsinh(b))
        low, high = b.copy(), b.copy()
        if is_plain.any():
            low[is_plain], high[is_plain] = self._plain.isf_interval(alpha[is_plain], confidence)
        deep = ~is_plain & (alpha > 0)
        depths = -np.log(alpha[deep])
        reach = normal_quantile(confidence) * np.array([*map(self.error_at, depths)])
        with np.errstate(over="ignore"):
            low[deep] = np.sinh(self.asinh_quantiles(np.maximum(depths - reach, 0.0)))
            high[deep] = np.sinh(self.asinh_quantiles(depths + reach))
        return Interval(low, np.where(np.isnan(high), self._greatest, high))

    def tails(self, maxima: Maxima) -> Tails:
        asinh_b = maxima.asinh()
        is_plain = self._is_plain(asinh_b)
        tails = Tails.undefined(len(asinh_b), sampled=True)
        tails.assign(~is_plain, self._estimates(asinh_b[~is_plain], math.inf).tails())
        if is_plain.any():
            tails.assign(is_plain, self._plain.tails(maxima.take(is_plain)))
        return tails

    def asinh_quantiles(self, depths: Floats) -> Floats:
        """asinh b for the tails of these depths; NaN for those that the run cannot reach."""
        with self._lock:
            depths = np.vectorize(self._deep.rough_depth, otypes=[float])(depths)
            self._advance(math.inf, depths[depths < math.inf].max(initial=0.0))
            levels = self._run.asinh_b
            is_plain = depths < (-self._run.estimates.log_tail).min(initial=math.inf)
            found = np.where(np.isnan(depths), np.nan, math.inf)
            if (deep := ~is_plain & (depths < math.inf)).any():
                found[deep] = self._run.thresholds_at(depths[deep])
        if is_plain.any():
            plain = np.arcsinh(self._plain.isf(np.exp(-depths[is_plain])))
            found[is_plain] = np.minimum(plain, levels.min(initial=math.inf))
        return found

    def critical_value(self, depth: float) -> float:
        """The least statistic whose tail has this depth."""
        with np.errstate(over="ignore"):
            critical = float(np.sinh(self.asinh_quantiles(np.array(depth))))
        if not (critical < math.inf or depth == math.inf):
            raise ValueError(
                f"a tail of exp(-{depth:g}) is too deep for a boundary; pass a smaller b"
            )
        return critical or JUST_ABOVE_ZERO

    def error_at(self, depth: float) -> float:
        """The standard error of the log tail, at a depth that has been reached."""
        with self._lock:
            log_tails, errors = self._run.estimates
            if len(errors) == 0 or depth < -log_tails[0]:
                return math.sqrt(math.expm1(depth) / self._run.splitting.plain_draws)
            rough = np.array([self._deep.rough_depth(depth)])
            return float(
                self._deep.corrected(Estimates(-rough, np.interp(rough, -log_tails, errors))).error[
                    0
                ]
            )

    @cached_property
    def _deep(self) -> DeepTails:
        return DeepTails(self._engine, self.matrix_law, self._calibration, self._run)

    @cached_property
    def _run(self) -> Run:
        effort = effort_of(self._calibration, self._depth)
        return Run(self._engine, self.matrix_law, self._calibration.seed, effort)

    def _advance(self, asinh_b: float, depth: float) -> None:
        self._run.advance(asinh_b, depth, self._calibration.runner.progress)

    def _plain_draws(self) -> Floats:
        draws = np.empty(self._run.splitting.plain_draws)
        self.matrix_law.draw(self._calibration.seed, 0, draws)
        return draws

    def _is_plain(self, asinh_b: Floats) -> Mask:
        with self._lock:
            return np.asarray(asinh_b <= self._run.asinh_b.min(initial=math.inf))

    def _logsf(self, b: Floats, depth: float) -> Floats:
        is_plain = self._is_plain(np.arcsinh(b))
        logs = np.empty(b.shape)
        logs[~is_plain] = self._of_thresholds(b[~is_plain], depth).log_tail
        if is_plain.any():
            logs[is_plain] = self._plain.logsf(b[is_plain])
        return logs

    def _of_thresholds(self, b: Floats, depth: float = math.inf) -> Estimates:
        found = self._estimates(np.where(b < self._greatest, np.arcsinh(b), math.inf), depth)
        if ((found.error == math.inf) & (found.log_tail > -depth)).any():
            warnings.warn(ONLY_A_BOUND, RuntimeWarning, stacklevel=6)
        return found

    def _estimates(self, asinh_b: Floats, depth: float) -> Estimates:
        """For thresholds above the first level. The run need not go beyond `depth`."""
        log_tails, errors = np.full(len(asinh_b), -np.inf), np.zeros(len(asinh_b))
        finite = asinh_b < math.inf
        if not finite.any():
            return Estimates(log_tails, errors)
        with self._lock:
            self._advance(asinh_b[finite].max(), depth * BOUND_MARGIN)
            within = asinh_b <= self._run.asinh_b[-1]
            log_tails[within], errors[within] = self._deep.corrected(
                self._run.between_levels(asinh_b[within])
            )
            if (beyond := finite & ~within).any():
                log_tails[beyond], errors[beyond] = self._deep.corrected(
                    self._run.at_last_level()
                ).as_bounds()
        return Estimates(log_tails, errors)
