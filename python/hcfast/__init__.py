"""Exact higher-criticism and Berk-Jones tests, at any n and any depth of tail.

>>> import hcfast
>>> result = hcfast.global_test([0.001, 0.008, 0.039, 0.205, 0.569, 0.94], "bj")
>>> round(result.pvalue, 6)
0.000917
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import reference as reference
    from ._core import VERSION as __version__  # noqa: F401
    from ._crossing import (
        confidence_band,
        crossing_probability,
        noncrossing_probability,
        steck_determinant,
    )
    from ._distribution import NullDistribution
    from ._global_test import global_test, statistic
    from ._null import null_distribution
    from ._results import ConfidenceBand, GlobalTestResult
    from ._statistics import PhiDivergence
    from ._tukey import tukey_test

__all__ = [
    "ConfidenceBand",
    "GlobalTestResult",
    "NullDistribution",
    "PhiDivergence",
    "confidence_band",
    "crossing_probability",
    "global_test",
    "noncrossing_probability",
    "null_distribution",
    "statistic",
    "steck_determinant",
    "tukey_test",
]

# Names load on first use. That keeps the import quick, and lets `hcfast.reference` work
# without the extension.
_HOMES = {
    "ConfidenceBand": "_results",
    "GlobalTestResult": "_results",
    "NullDistribution": "_distribution",
    "PhiDivergence": "_statistics",
    "confidence_band": "_crossing",
    "crossing_probability": "_crossing",
    "global_test": "_global_test",
    "noncrossing_probability": "_crossing",
    "null_distribution": "_null",
    "statistic": "_global_test",
    "steck_determinant": "_crossing",
    "tukey_test": "_tukey",
}
_SUBMODULES = ["reference"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f".{name}", __name__)
        if name == "__version__":
            return import_module("._core", __name__).VERSION
        if name not in _HOMES:
            raise AttributeError(f"module 'hcfast' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_SUBMODULES, "__version__"])
