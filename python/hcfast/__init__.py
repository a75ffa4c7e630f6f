"""Exact higher-criticism and Berk-Jones tests, at any n and any depth of tail.

>>> import hcfast
>>> result = hcfast.global_test([0.001, 0.008, 0.039, 0.205, 0.569, 0.94], "bj")
>>> round(result.pvalue, 6)
0.002817
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import classify as classify
    from . import comparators as comparators
    from . import compat as compat
    from . import models as models
    from . import plot as plot
    from . import reference as reference
    from ._applications.hanova import hanova as hanova
    from ._applications.order_threshold import ThresholdTestResult as ThresholdTestResult
    from ._applications.order_threshold import enhanced_simes_test as enhanced_simes_test
    from ._applications.order_threshold import hard_threshold_test as hard_threshold_test
    from ._applications.order_threshold import order_threshold_test as order_threshold_test
    from ._applications.scan import ScanResult as ScanResult
    from ._applications.scan import scan as scan
    from ._applications.thresholded import ThresholdedResult as ThresholdedResult
    from ._applications.thresholded import thresholded_hc as thresholded_hc
    from ._base.results import ConfidenceBand as ConfidenceBand
    from ._base.results import GlobalTestResult as GlobalTestResult
    from ._base.statistics import PhiDivergence as PhiDivergence
    from ._inference.bands import confidence_band as confidence_band
    from ._inference.crossing import crossing_probability as crossing_probability
    from ._inference.crossing import noncrossing_probability as noncrossing_probability
    from ._inference.crossing import steck_determinant as steck_determinant
    from ._inference.global_test import global_test as global_test
    from ._inference.global_test import statistic as statistic
    from ._inference.proportion import ProportionBound as ProportionBound
    from ._inference.proportion import proportion_lower_bound as proportion_lower_bound
    from ._null.construction import null_distribution as null_distribution
    from ._null.distribution import NullDistribution as NullDistribution
    from .classify import HigherCriticismClassifier as HigherCriticismClassifier

    __version__: str

# Names load on first use. That keeps the import quick, and lets `hcfast.reference` work
# without the extension.
_CONTENTS = {
    "_inference.bands": "confidence_band",
    "_inference.crossing": ("crossing_probability noncrossing_probability steck_determinant"),
    "_null.distribution": "NullDistribution",
    "_inference.global_test": "global_test statistic",
    "_applications.hanova": "hanova",
    "_null.construction": "null_distribution",
    "_applications.order_threshold": (
        "ThresholdTestResult enhanced_simes_test hard_threshold_test order_threshold_test"
    ),
    "_inference.proportion": "ProportionBound proportion_lower_bound",
    "_base.results": "ConfidenceBand GlobalTestResult",
    "_applications.scan": "ScanResult scan",
    "_base.statistics": "PhiDivergence",
    "_applications.thresholded": "ThresholdedResult thresholded_hc",
    "classify": "HigherCriticismClassifier",
}
_HOMES = {name: home for home, names in _CONTENTS.items() for name in names.split()}
_SUBMODULES = ("classify", "comparators", "compat", "models", "plot", "reference")

if not TYPE_CHECKING:
    # Only what needs no optional extra.
    __all__ = [*(name for name in _HOMES if _HOMES[name] != "classify"), "comparators", "models"]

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
        return sorted([*__all__, "__version__"])
