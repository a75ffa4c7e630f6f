"""The native engine's part in correlation matrices."""

import numpy as np

from .. import _core
from .._base.arguments import Floats
from .._base.statistics import Design
from .conversions import core_statistic
from .matrices import Factorisation, MatrixLaw, Repair, Root


class NativeMatrices:
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        found = _core.matrix_root(np.require(matrix, requirements=("C", "A")))
        repair = found["repair"]
        return Factorisation(found["root"], None if repair is None else Repair(**repair))

    def law(self, design: Design, root: Root, two_sided: bool, workers: int | None) -> MatrixLaw:
        entries = np.require(root, np.float32, requirements=("C", "A"))
        statistic = core_statistic(design.statistic)
        return _core.MatrixLaw(statistic, design.k0, design.k1, entries, two_sided, workers)
