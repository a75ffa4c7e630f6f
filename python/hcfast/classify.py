"""Classifiers for samples that differ in a few of very many features (Delaigle and Hall).

This module needs scikit-learn.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

from ._applications.thresholded.arguments import threshold_range
from ._base.arguments import Floats, choice, integer, real
from ._base.extras import missing_extra
from ._base.masks import masked_as_nan
from ._engine.applications.classification import (
    Classes,
    FixedRange,
    Indices,
    RankedRange,
    Scoring,
    Verdict,
)
from ._engine.protocol import Engine
from ._engine.selection import chosen_engine

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise missing_extra(
        "hcfast's classifiers need scikit-learn 1.6 or later", "classify"
    ) from error

__all__ = ["HigherCriticismClassifier", "ThresholdedNeighbourClassifier"]

# Each fold holds a matrix of ranges for each class, whose size is the square of this.
MAX_GRID_SIZE = 1000


class _Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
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


class HigherCriticismClassifier(_Classifier):
    """Assigns a sample to the class from whose mean its features deviate least, by thresholded HC.

    Parameters
    ----------
    thresholds : "cv" or (float, float)
        The range of deviations, as normal scores, that is searched. ``"cv"`` chooses it by
        the paper's leave-one-out procedure, and ``(0, inf)`` is plain higher criticism.
    standardise : bool
        Divide each feature by its pooled within-class standard deviation, ignore those that
        have none, and turn the resulting t statistics into normal scores. Without it, the
        features must have variance 1, as t statistics of many observations nearly do.
    sides : {2, 1}
        With 1, only deviations above a class's mean count against it.
    grid_size : int
        The number of thresholds that ``"cv"`` tries.

    Attributes
    ----------
    classes_ : ndarray
    thresholds_ : (float, float)
        The range in use. With ``"cv"`` it is only a typical one: each new sample gets its own, at
        the chosen ranks among its deviations.
    means_, scales_, counts_ : ndarray
        The class means, what each feature is divided by (inf if ignored), and the class sizes.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(22, 5000))
    >>> y = np.arange(22) % 2
    >>> X[y == 1, :40] += 4
    >>> HigherCriticismClassifier().fit(X[:20], y[:20]).predict(X[20:]).tolist()
    [0, 1]
    """

    # The ranks that cross-validation chose, if it ran. Pickles hold them in this form.
    _ranks: Indices | None

    def __init__(
        self,
        thresholds: Any = "cv",
        *,
        standardise: bool = True,
        sides: int = 2,
        grid_size: int = 40,
    ) -> None:
        self.thresholds = thresholds
        self.standardise = standardise
        self.sides = sides
        self.grid_size = grid_size

    def fit(self, X: ArrayLike, y: ArrayLike) -> "HigherCriticismClassifier":
        """Learns the class means, the scales and the thresholds."""
        classification = self._engine().classification
        choice("sides", self.sides, (1, 2))
        samples, codes = self._training(X, y)
        self._check_freedom(len(codes) - len(self.classes_))
        classes = classification.summarise(samples, codes, self._scoring())
        self.means_ = classes.means
        self.scales_ = classes.scales
        self.counts_ = classes.counts

        if not isinstance(self.thresholds, str):
            self.thresholds_ = threshold_range(self.thresholds)
            self._ranks = None
            return self
        grid_size = self._checked_grid_size()
        chosen = classification.cross_validate(samples, codes, classes, self._scoring(), grid_size)
        self.thresholds_ = (chosen.typical.lower, chosen.typical.upper)
        self._ranks = chosen.ranked.ranks
        return self

    def criticism(self, X: ArrayLike) -> Floats:
        """The statistic of each sample against each class. The greatest wins."""
        return -np.array([verdict.peaks for verdict in self._verdicts(X)])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each sample. A tie goes to the nearer mean."""
        winners = [verdict.winner for verdict in self._verdicts(X)]
        return np.asarray(self.classes_[winners])

    def _engine(self) -> Engine:
        return chosen_engine()

    def _scoring(self) -> Scoring:
        return Scoring(standardise=bool(self.standardise), two_sided=self.sides == 2)

    def _check_freedom(self, freedom: int) -> None:
        if self.standardise and freedom < 1:
            raise ValueError(
                "the classes have too few samples to estimate a variance; add some, or pass "
                "standardise=False and fixed thresholds"
            )

    def _checked_grid_size(self) -> int:
        """The size of the grid, once it is certain that a sample can be left out."""
        choice("thresholds", self.thresholds, ("cv",))
        grid_size = integer("grid_size", self.grid_size, 2, MAX_GRID_SIZE)
        if self.counts_.max() < 2:
            raise ValueError(
                "thresholds='cv' needs a class of at least two samples; pass fixed thresholds"
            )
        self._check_freedom(int(self.counts_.sum()) - len(self.counts_) - 1)
        return grid_size

    def _verdicts(self, X: ArrayLike) -> list[Verdict]:
        samples = self._new(X)
        classification = self._engine().classification
        classes = Classes(self.means_, self.scales_, self.counts_)
        levels = FixedRange(*self.thresholds_) if self._ranks is None else RankedRange(self._ranks)
        scoring = self._scoring()
        return [classification.judge(sample, classes, scoring, levels) for sample in samples]


class ThresholdedNeighbourClassifier(_Classifier):
    """The nearest neighbour after every value at or below `threshold` is set to 0.

    It is the baseline of the paper, which needs stronger signals than higher criticism does.
    """

    def __init__(self, threshold: float = 0.0) -> None:
        self.threshold = threshold

    def _kept(self, samples: Floats) -> Floats:
        return np.where(samples > real("threshold", self.threshold), samples, 0.0)

    def fit(self, X: ArrayLike, y: ArrayLike) -> "ThresholdedNeighbourClassifier":
        """Stores the thresholded samples."""
        samples, self.codes_ = self._training(X, y)
        self.samples_ = self._kept(samples)
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each sample's nearest neighbour."""
        distances = cdist(self._kept(self._new(X)), self.samples_, "sqeuclidean")
        return np.asarray(self.classes_[self.codes_[distances.argmin(axis=1)]])
