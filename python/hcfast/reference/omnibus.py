"""The least of several exact p-values: the crossing of the highest of the members' boundaries."""

import math

import numpy as np

from .._base.arguments import Floats
from .null import Null

# Above an atom at 0, but far below any other value that matters.
JUST_ABOVE_ZERO = 1e-100


class Union:
    def __init__(self, members: list[Null]) -> None:
        self.members = members
        self.widest = max(members, key=lambda member: member.k1)

    def log_boundary(self, b: float) -> Floats:
        alpha = math.exp(-max(b, 0))
        if alpha == 0 and b < math.inf:
            raise ValueError("the least p-value underflows, which only hcfast itself can calibrate")
        logs = np.full(len(self.widest.k), -np.inf)
        for member in self.members:
            own = member.boundary(member.isf(alpha) or JUST_ABOVE_ZERO, log=True)
            logs[: len(own)] = np.maximum(logs[: len(own)], own)
        return np.maximum.accumulate(logs)

    def logsf(self, b: Floats) -> Floats:
        logs = [
            self.widest.log_crossing(self.log_boundary(x)) if x > 0 else 0.0 for x in b.tolist()
        ]
        return np.array(logs, np.float64)
