"""The baseline of Delaigle and Hall."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

from ..._base.arguments import Floats, real
from .base import Classifier, as_decisions


class ThresholdedNeighbourClassifier(Classifier):
    """The nearest neighbour after every value at or below `threshold` is set to 0.

    It is the baseline of the paper, which needs stronger signals than higher criticism does.

    Parameters
    ----------
    threshold : float
        The largest value that is taken for noise.

    References
    ----------
    Delaigle, A. and Hall, P. Higher criticism in the context of unknown distribution,
    non-independence and classification.
    """

    __module__ = "hcfast.classify"

    def __init__(self, threshold: float = 0.0) -> None:
        self.threshold = threshold

    def _kept(self, samples: Floats) -> Floats:
        return np.where(samples > real("threshold", self.threshold), samples, 0.0)

    def fit(self, X: ArrayLike, y: ArrayLike) -> "ThresholdedNeighbourClassifier":
        """Stores the thresholded samples.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.
        y : array_like
            The class of each sample.

        Returns
        -------
        self
            The fitted estimator.
        """
        samples, self.codes_ = self._training(X, y)
        self.samples_ = self._kept(samples)
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each sample's nearest neighbour.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.

        Returns
        -------
        ndarray
            A label for each sample.
        """
        nearest = self._distances(X).argmin(axis=1)
        return np.asarray(self.classes_[self.codes_[nearest]])

    def decision_function(self, X: ArrayLike) -> Floats:
        """Minus the squared distance to each class's nearest sample; for two, their difference.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.

        Returns
        -------
        ndarray
            A row for each sample and a column for each class; with two classes, a vector.
        """
        distances = self._distances(X)
        nearest = [distances[:, self.codes_ == code].min(axis=1) for code in np.unique(self.codes_)]
        scores = -np.column_stack(nearest)
        # Of equally near samples the first is the neighbour, so its class gets the last bit more.
        winners = np.arange(len(scores)), self.codes_[distances.argmin(axis=1)]
        scores[winners] = np.nextafter(scores[winners], np.inf)
        return as_decisions(scores)

    def _distances(self, X: ArrayLike) -> Floats:
        return np.asarray(cdist(self._kept(self._new(X)), self.samples_, "sqeuclidean"))
