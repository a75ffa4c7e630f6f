"""How precisely, from which seed and where a null distribution is simulated."""

import math
from typing import Any, NamedTuple

from .._base.arguments import real
from .._base.limits import LEAST_RTOL
from .._base.parallel import Runner, Simulation
from .._engine.matrices import Effort

# The replicates of a plain simulation, and the relative error of splitting, by default.
REPLICATES = 9999
RTOL = 0.1


class Sampling(NamedTuple):
    simulation: Simulation
    rtol: float
    # The least number of plain draws behind a p-value that splitting may be used for.
    least_draws: int

    @classmethod
    def checked(
        cls, replicates: int | None, rtol: float | None, rng: Any, runner: Runner
    ) -> "Sampling":
        """A caller who sets `rtol` alone gets no more draws than that needs."""
        simulation = Simulation.checked(
            REPLICATES if replicates is None else replicates, rng, runner
        )
        least_draws = 0 if replicates is None and rtol is not None else simulation.replicates
        return cls(simulation, checked_rtol(rtol), least_draws)

    def effort(self, depth: float = math.inf) -> Effort:
        return Effort(self.rtol, depth, self.least_draws)

    def on(self, runner: Runner) -> "Sampling":
        return self._replace(simulation=self.simulation._replace(runner=runner))


def checked_rtol(rtol: float | None) -> float:
    return RTOL if rtol is None else real("rtol", rtol, LEAST_RTOL, 1)
