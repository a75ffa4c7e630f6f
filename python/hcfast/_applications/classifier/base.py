"""What the classifiers share: scikit-learn's checks of their data, and its form of scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._base.arguments import Floats
from ..._base.masks import masked_as_nan
from .deviations import Indices


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def _training(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Indices]:
        samples, labels = validate_data(self, masked_as_nan(X), y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y holds only one class; a classifier needs at least two")
        return samples, codes

    def _new(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, masked_as_nan(X), dtype=np.float64, reset=False))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # With only a few features there is no tail to threshold.
        tags.classifier_tags.poor_score = True
        return tags


def as_decisions(scores: Floats) -> Floats:
    """From a score for each sample and class. Of two, the first is taken from the second."""
    return np.asarray(scores[:, 1] - scores[:, 0]) if scores.shape[1] == 2 else scores
