# The one list of what hcfast exports. Type checkers read it, and so does `__init__.py`.

from . import classify as classify
from . import comparators as comparators
from . import compat as compat
from . import models as models
from . import plot as plot
from . import reference as reference
from ._applications.order_threshold import ThresholdTestResult as ThresholdTestResult
from ._applications.order_threshold import enhanced_simes_test as enhanced_simes_test
from ._applications.order_threshold import hard_threshold_test as hard_threshold_test
from ._applications.order_threshold import order_threshold_test as order_threshold_test
from ._applications.order_threshold.hanova import enhanced_simes_anova as enhanced_simes_anova
from ._applications.order_threshold.hanova import hanova as hanova
from ._applications.scan import ScanResult as ScanResult
from ._applications.scan import scan as scan
from ._applications.thresholded import ThresholdedResult as ThresholdedResult
from ._applications.thresholded import thresholded_hc as thresholded_hc
from ._base.correlations import DataCorrelation as DataCorrelation
from ._base.inflation import inflation as inflation
from ._base.results import ConfidenceBand as ConfidenceBand
from ._base.results import GlobalTestResult as GlobalTestResult
from ._base.statistics import Omnibus as Omnibus
from ._base.statistics import PhiDivergence as PhiDivergence
from ._base.statistics import TwoSided as TwoSided
from ._genetics.result import VariantSetResult as VariantSetResult
from ._genetics.variant_sets import variant_set_test as variant_set_test
from ._inference.bands import confidence_band as confidence_band
from ._inference.crossing import crossing_probability as crossing_probability
from ._inference.crossing import noncrossing_probability as noncrossing_probability
from ._inference.crossing import steck_determinant as steck_determinant
from ._inference.global_test import global_test as global_test
from ._inference.global_test import statistic as statistic
from ._inference.proportion import ProportionBound as ProportionBound
from ._inference.proportion import proportion_lower_bound as proportion_lower_bound
from ._io.reader import PValueColumn as PValueColumn
from ._io.reader import read_pvalues as read_pvalues
from ._null.construction import null_distribution as null_distribution
from ._null.distribution import NullDistribution as NullDistribution
from .classify import HigherCriticismClassifier as HigherCriticismClassifier
from .classify import HigherCriticismSelector as HigherCriticismSelector

__version__: str
