"""Classifiers for samples that differ in a few of very many features (Delaigle and Hall).

This module needs scikit-learn.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ._applications.thresholded import level_term, threshold_range
from ._base.arguments import Floats, choice, integer, real
from ._base.scales import Scale, score_scale
from ._engine.selection import chosen_engine

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "hcfast's classifiers need scikit-learn 1.6 or later: install the 'classify' extra"
    ) from error

__all__ = ["HigherCriticismClassifier", "ThresholdedNeighbourClassifier"]

# A feature whose spread is below this share of its size is constant but for rounding.
CONSTANT = 1e-12


def _from_top(ordered: Floats, ranks: Any) -> Floats:
    return np.asarray(ordered[np.maximum(len(ordered) - ranks, 0)])


class _Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def _training(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[np.intp]]:
        samples, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y holds only one class; a classifier needs at least two")
        return samples, codes

    def _new(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))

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

    _ranks: NDArray[np.intp] | None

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
        choice("sides", self.sides, (1, 2))
        samples, codes = self._training(X, y)
        self.counts_ = np.bincount(codes)
        self.means_ = np.array(
            [samples[codes == code].mean(axis=0) for code in range(len(self.counts_))]
        )
        squares = np.zeros(samples.shape[1])
        for row, code in zip(samples, codes, strict=True):
            squares += (row - self.means_[code]) ** 2
        self.scales_ = self._scales(squares, len(codes) - len(self.counts_))
        if isinstance(self.thresholds, str):
            choice("thresholds", self.thresholds, ("cv",))
            self.thresholds_ = self._cross_validate(samples, codes, squares)
        else:
            self.thresholds_, self._ranks = threshold_range(self.thresholds), None
        return self

    def _scales(self, squares: Floats, freedom: int, noise: Any = 0.0) -> Floats:
        if not self.standardise:
            return np.ones(len(squares))
        if freedom < 1:
            raise ValueError(
                "the classes have too few samples to estimate a variance; add some, or pass "
                "standardise=False and fixed thresholds"
            )
        varied = squares > freedom * (CONSTANT * np.abs(self.means_).max(axis=0)) ** 2 + noise
        return np.asarray(np.sqrt(np.where(varied, squares, np.inf) / freedom))

    def _deviations(self, sample: Floats, means: Floats, scales: Floats, counts: Any) -> Floats:
        """For each class, the features' standardised deviations from its mean."""
        used = scales < np.inf
        if not used.any():
            raise ValueError("every feature is constant within the classes; pass standardise=False")
        scores = sample - means
        if self.standardise:
            scores /= scales
        scores = scores if used.all() else scores.compress(used, axis=1)
        scores /= np.sqrt(1 + 1 / counts)[:, None]
        if self.standardise:
            # These are t statistics. Wallace's (1959) formula makes them very nearly normal.
            df = counts.sum() - len(counts)
            sizes = np.sqrt(df * np.log1p(scores**2 / df)) * ((8 * df + 1) / (8 * df + 3))
            scores = np.copysign(sizes, scores)
        return np.asarray(np.abs(scores, out=scores) if self.sides == 2 else scores)

    def _profile(self, scores: Floats, edges: Floats) -> Floats:
        """The largest term at levels up to each of the ascending edges, from the one before."""
        n, scale = len(scores), score_scale(self.sides == 2)
        tail = np.sort(scores[scores > edges[0]])
        beyond = len(tail) - np.searchsorted(tail, edges, side="right")
        runs = self._runs(tail[::-1].copy(), scale, n, beyond[::-1].tolist())
        inner = np.array([term for term, _ in runs])[:0:-1]
        tails = np.minimum(self.sides * ndtr(-edges[1:]), 1)
        at_edges = [level_term(n, *pair) for pair in zip(beyond[1:], tails, strict=True)]
        return np.asarray(np.maximum(inner, at_edges))

    def _runs(
        self, scores: Floats, scale: Scale, n: int, ends: list[int]
    ) -> list[tuple[float, int]]:
        return chosen_engine().criticism_by_runs(scores, scale, n, ends)

    @staticmethod
    def _winners(peaks: Floats, scores: Floats) -> NDArray[np.intp]:
        """The class of the least peak, along the first axis; of equals, the nearest."""
        nearest = np.argsort(np.einsum("ij,ij->i", scores, scores), kind="stable")
        # Equal counts at one level are a tie, however their terms were rounded.
        least = np.isclose(peaks[nearest], peaks.min(axis=0), rtol=1e-10, atol=1e-12)
        return np.asarray(nearest[np.argmax(least, axis=0)])

    def _folds(self, samples: Floats, codes: NDArray[np.intp], squares: Floats) -> Any:
        """Each sample that can be left out: its class, and its deviations from the others."""
        freedom = len(codes) - len(self.counts_) - 1
        for sample, code in zip(samples, codes, strict=True):
            if (count := self.counts_[code]) > 1:
                means, counts, residual = (
                    self.means_.copy(),
                    self.counts_.copy(),
                    sample - self.means_[code],
                )
                means[code] -= residual / (count - 1)
                counts[code] -= 1
                scales = self._scales(
                    squares - residual**2 * count / (count - 1), freedom, CONSTANT * squares
                )
                yield code, self._deviations(sample, means, scales, counts)

    def _cross_validate(
        self, samples: Floats, codes: NDArray[np.intp], squares: Floats
    ) -> tuple[float, float]:
        """The procedure of appendix A.1. The grid is a set of ranks among a fold's deviations: the
        largest few, and others at evenly spaced values below them."""
        size = integer("grid_size", self.grid_size, 2, 1000)
        ranks, grids, correct = None, [], np.zeros((size, size))
        for code, scores in self._folds(samples, codes, squares):
            pooled = np.sort(scores, axis=None)
            if ranks is None:
                extreme = np.maximum(len(pooled) - np.arange(size // 4, 0, -1), 0)
                spaced = np.linspace(
                    pooled[0], pooled[max(len(pooled) - size // 4 - 1, 0)], size - size // 4
                )
                # Ranks count from the top, since folds may differ in the features that they use.
                ranks = len(pooled) - np.append(np.searchsorted(pooled, spaced), extreme)
            grids.append(_from_top(pooled, ranks))
            profiles = np.array([self._profile(row, grids[-1]) for row in scores])
            # The peak from each lower threshold to each upper one, for each class.
            peaks = np.where(np.triu(np.ones((size, size - 1), bool)), profiles[:, None], -np.inf)
            correct[:, 1:] += np.triu(
                self._winners(np.maximum.accumulate(peaks, axis=2), scores) == code
            )
        if not grids:
            raise ValueError(
                "thresholds='cv' needs a class of at least two samples; pass fixed thresholds"
            )
        # Near-best pairs count as best, so that the choice does not chase the folds' noise.
        good = np.triu(correct >= correct.max() - len(grids) / 10, 1)
        upper = size - 1 - int(np.argmax(good.sum(axis=0)[::-1]))
        chosen = np.append(np.flatnonzero(good[:, upper]), upper)
        self._ranks = np.asarray(ranks)[chosen]
        return self._range(np.mean(grids, axis=0)[chosen])

    @staticmethod
    def _range(levels: Floats) -> tuple[float, float]:
        return float(levels[:-1].mean()), float(levels[-1])

    def _peaks(self, sample: Floats) -> tuple[Floats, Floats]:
        scores = self._deviations(sample, self.means_, self.scales_, self.counts_)
        edges = self.thresholds_
        if self._ranks is not None:
            edges = self._range(_from_top(np.sort(scores, axis=None), self._ranks))
        return np.array([self._profile(row, np.array(edges))[0] for row in scores]), scores

    def criticism(self, X: ArrayLike) -> Floats:
        """The statistic of each sample against each class. The greatest wins."""
        return -np.array([self._peaks(sample)[0] for sample in self._new(X)])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each sample. A tie goes to the nearer mean."""
        winners = [self._winners(*self._peaks(sample)) for sample in self._new(X)]
        return np.asarray(self.classes_[winners])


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
