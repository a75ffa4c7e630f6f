"""hcfast in plain Python and NumPy, to read beside the formulas and to check the extension.

Every name here has the signature of its namesake in `hcfast`, and shares its checks of arguments;
all the mathematics is separate. It suits n up to a few thousand, and never imports the extension.
So it reads no files.

>>> from hcfast import reference
>>> round(reference.null_distribution("hc", 400).sf(4.83), 10)
0.047722824
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .. import (
    ConfidenceBand,
    DataCorrelation,
    GlobalTestResult,
    NullDistribution,
    Omnibus,
    PhiDivergence,
    ProportionBound,
    ScanResult,
    ThresholdedResult,
    ThresholdTestResult,
    TwoSided,
    inflation,
    models,
)
from .._applications.order_threshold import hanova as _hanova
from .._applications import order_threshold as _order_threshold
from .._applications import scan as _scan
from .._applications import thresholded as _thresholded
from .._engine.selection import using
from .._inference import bands as _bands
from .._inference import crossing as _crossing
from .._inference import global_test as _global_test
from .._inference import proportion as _proportion
from .._null import construction as _null
from . import comparators
from .engine import ENGINE

__all__ = [
    "ConfidenceBand",
    "DataCorrelation",
    "GlobalTestResult",
    "NullDistribution",
    "Omnibus",
    "PhiDivergence",
    "ProportionBound",
    "ScanResult",
    "ThresholdTestResult",
    "ThresholdedResult",
    "TwoSided",
    "comparators",
    "confidence_band",
    "crossing_probability",
    "enhanced_simes_anova",
    "enhanced_simes_test",
    "global_test",
    "hanova",
    "hard_threshold_test",
    "inflation",
    "models",
    "noncrossing_probability",
    "null_distribution",
    "order_threshold_test",
    "proportion_lower_bound",
    "scan",
    "statistic",
    "steck_determinant",
    "thresholded_hc",
]

confidence_band = using(ENGINE, __name__, _bands.confidence_band)
crossing_probability = using(ENGINE, __name__, _crossing.crossing_probability)
enhanced_simes_anova = using(ENGINE, __name__, _hanova.enhanced_simes_anova)
enhanced_simes_test = using(ENGINE, __name__, _order_threshold.enhanced_simes_test)
global_test = using(ENGINE, __name__, _global_test.global_test)
hanova = using(ENGINE, __name__, _hanova.hanova)
hard_threshold_test = using(ENGINE, __name__, _order_threshold.hard_threshold_test)
noncrossing_probability = using(ENGINE, __name__, _crossing.noncrossing_probability)
null_distribution = using(ENGINE, __name__, _null.null_distribution)
order_threshold_test = using(ENGINE, __name__, _order_threshold.order_threshold_test)
proportion_lower_bound = using(ENGINE, __name__, _proportion.proportion_lower_bound)
scan = using(ENGINE, __name__, _scan.scan)
statistic = using(ENGINE, __name__, _global_test.statistic)
steck_determinant = using(ENGINE, __name__, _crossing.steck_determinant)
thresholded_hc = using(ENGINE, __name__, _thresholded.thresholded_hc)

if TYPE_CHECKING:
    from .classify import HigherCriticismClassifier as HigherCriticismClassifier
    from .classify import HigherCriticismSelector as HigherCriticismSelector
else:

    def __getattr__(name: str) -> Any:
        if name in ("classify", "HigherCriticismClassifier", "HigherCriticismSelector"):
            module = import_module(".classify", __name__)
            return getattr(module, name, module)
        # These have no mathematics of their own, and are shared.
        if name in ("compat", "plot", "__version__"):
            return getattr(import_module("hcfast"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
