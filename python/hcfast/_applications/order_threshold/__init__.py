"""Tests that sum the k largest values (Kim and Akritas 2010), and their competitors."""

from .enhanced_simes import enhanced_simes_test
from .hard import hard_threshold_test
from .order import order_threshold_test
from .result import ThresholdTestResult

__all__ = [
    "ThresholdTestResult",
    "enhanced_simes_test",
    "hard_threshold_test",
    "order_threshold_test",
]
