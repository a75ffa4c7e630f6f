"""Corrects the deepest tails of one long run of splitting, by runs that aim at single thresholds.

The long run rises through the statistic's own values. Far out, the likeliest way to reach those can
change to one that its particles have lost, and its *rough* depths are then too great. So at rough
depths in a fixed progression the threshold gets a run of its own, and the long run serves only to
interpolate between those. Each is made when a tail next to it is first asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.arguments import Floats
from ..._base.parallel import derived_seed
from ..._engine.protocol import Engine, MatrixLaw
from ..calibration import Calibration
from ..estimates import Estimates
from .run import Run, effort_of

# Down to a little beyond 1e-10, the long run has enough particles to keep every route to the
# boundary.
FIRST_DEPTH = 24.0
# If the likeliest way changes between two depths with this ratio, interpolation misses by about the
# error that is allowed there.
DEPTH_GROWTH = 1.12
# With errors up to this, chance cannot make the tail rise from one run to the next.
GREATEST_RTOL = 0.3
# Seeds for the runs are derived for purposes from this number.
_OWN_RUNS = 1000


class _Node(NamedTuple):
    rough_depth: float
    depth: float
    error: float


class DeepTails:
    def __init__(
        self, engine: Engine, law: MatrixLaw, calibration: Calibration, long_run: Run
    ) -> None:
        self._engine = engine
        self._law = law
        self._calibration = calibration._replace(rtol=min(calibration.rtol, GREATEST_RTOL))
        self._long_run = long_run
        self._nodes: dict[int, _Node] = {}

    def corrected(self, rough: Estimates) -> Estimates:
        """Corrects estimates that the long run gave."""
        depths, errors = -rough.log_tail, rough.error.copy()
        for place in np.flatnonzero(depths > FIRST_DEPTH):
            rough_ends, ends, own_errors = self._span(_index(depths[place]))
            errors[place] = np.interp(depths[place], rough_ends, own_errors)
            depths[place] = np.interp(depths[place], rough_ends, ends)
        return Estimates(-depths, errors)

    def rough_depth(self, depth: float) -> float:
        """The rough depth that is corrected to `depth`, or NaN if the long run ends before it."""
        if not FIRST_DEPTH < depth < math.inf:
            return depth
        index = _index(depth)
        while index > 0 and self._node(index).depth > depth:
            index -= 1
        while self._node(index + 1).depth < depth:
            if self._node(index + 1).rough_depth == self._node(index).rough_depth:
                return math.nan
            index += 1
        rough_ends, ends, _ = self._span(index)
        return float(np.interp(depth, ends, rough_ends))

    def _span(self, index: int) -> tuple[Floats, Floats, Floats]:
        """Each field of this node and the next."""
        rough_ends, ends, errors = np.transpose([self._node(index), self._node(index + 1)])
        return rough_ends, np.maximum.accumulate(ends), errors

    def _node(self, index: int) -> _Node:
        if index not in self._nodes:
            self._nodes[index] = self._simulated(index)
        return self._nodes[index]

    def _simulated(self, index: int) -> _Node:
        progress = self._calibration.runner.progress
        rough = FIRST_DEPTH * DEPTH_GROWTH**index
        self._long_run.advance(math.inf, rough, progress)
        log_tails, errors = self._long_run.estimates
        rough = min(rough, -log_tails.min(initial=0.0))
        if index > 0 and rough > FIRST_DEPTH:
            seed = derived_seed(self._calibration.seed, _OWN_RUNS + index)
            asinh_b = float(self._long_run.thresholds_at(np.array(rough)))
            run = Run(self._engine, self._law, seed, effort_of(self._calibration), asinh_b)
            run.advance(math.inf, progress=progress)
            if run.splitting.has_reached_limit:
                log_tail, error = run.at_last_level()
                return _Node(rough, -log_tail[0], error[0])
        return _Node(rough, rough, np.interp(rough, -log_tails, errors) if len(errors) else 0.0)


def _index(depth: float) -> int:
    """The index of the last node at or before this rough depth."""
    return math.floor(math.log(depth / FIRST_DEPTH, DEPTH_GROWTH))
