"""Estimators for samples that differ in a few of very many features.

This module needs scikit-learn.
"""

from ._base.arguments import missing_extra

try:
    from sklearn.utils.validation import validate_data as _  # noqa: F401
except ImportError as error:
    raise missing_extra("hcfast's estimators need scikit-learn 1.6 or later", "classify") from error

from ._applications.classifier.classifiers import (
    HigherCriticismClassifier,
    ThresholdedNeighbourClassifier,
)
from ._applications.classifier.selector import HigherCriticismSelector

__all__ = ["HigherCriticismClassifier", "HigherCriticismSelector", "ThresholdedNeighbourClassifier"]
