"""The higher-criticism classifier of Delaigle and Hall."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import fast_or_plain
from . import estimated_nulls as pooling
from .limits import level_limits, limited
from ..thresholded.arguments import LEAST_VARIANCE, threshold_range
from ..._base.arguments import Floats, choice, integer, real
from .deviations import (
    TIE_ABSOLUTE,
    TIE_RELATIVE,
    Classes,
    FixedRange,
    Indices,
    RankedRange,
    Scoring,
)
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from .base import Classifier, as_decisions

# Each fold holds a matrix of ranges for each class, whose size is the square of this.
MAX_GRID_SIZE = 1000
# The least variance of a count where the range has no upper end, as in `thresholded_hc`.
USUAL_VARIANCE = 1.0
# Among tied classes, nearness adds up to this to a score. It only orders them.
NEARNESS_WEIGHT = 1e-9


class _Verdict(NamedTuple):
    """A sample against each class."""

    peaks: Floats
    distances: Floats
    winner: int

    def scores(self) -> Floats:
        """Finite, and greatest for the winner."""
        scores = -np.arcsinh(np.nan_to_num(self.peaks))
        tied = np.isclose(self.peaks, self.peaks[self.winner], TIE_RELATIVE, TIE_ABSOLUTE)
        distances = np.nan_to_num(self.distances[tied])
        nearness = 1 - distances / (distances.max() or 1)
        scores[tied] = scores[self.winner] + NEARNESS_WEIGHT * nearness
        # Rounding may have lost a slight difference in distance.
        scores[self.winner] = np.nextafter(scores.max(), np.inf)
        return scores


class HigherCriticismClassifier(Classifier):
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
    min_variance : float, optional
        The paper's C: levels at which the count of deviations has a smaller variance are left out.
        By default it is 1 if the range has no upper end or the null is ``"pooled"``, and else 0.
    null : {"normal", "pooled", "ranks"}
        The last two estimate each feature's null distribution from the training samples, over the
        features within `window` of it. ``"pooled"`` counts deviations above a common level, as in
        the paper's (2.4), and ``"ranks"`` above a common quantile, as in its (4.1). Either way,
        ``"cv"`` chooses the range under the normal null.
    window : int
        The features on each side that are pooled. It suits features that are in a meaningful order.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    thresholds_ : (float, float)
        The range in use. With ``"cv"`` it is only a typical one: each new sample gets its own, at
        the chosen ranks among its deviations.
    means_, scales_, counts_ : ndarray
        The class means, what each feature is divided by (inf if ignored), and the class sizes.

    References
    ----------
    Delaigle, A. and Hall, P. Higher criticism in the context of unknown distribution,
    non-independence and classification.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(22, 5000))
    >>> y = np.arange(22) % 2
    >>> X[y == 1, :40] += 4
    >>> HigherCriticismClassifier().fit(X[:20], y[:20]).predict(X[20:]).tolist()
    [0, 1]
    """

    __module__ = "hcfast.classify"
    # The ranks that cross-validation chose, if it ran. Pickles hold them in this form.
    _ranks: Indices | None
    # The levels that `min_variance` allows, and the training deviations if those are pooled.
    _limits = (-math.inf, math.inf)
    _nulls: Floats

    def __init__(
        self,
        thresholds: Any = "cv",
        *,
        standardise: bool = True,
        sides: int = 2,
        grid_size: int = 40,
        min_variance: float | None = None,
        null: str = "normal",
        window: int = 50,
    ) -> None:
        self.thresholds = thresholds
        self.standardise = standardise
        self.sides = sides
        self.grid_size = grid_size
        self.min_variance = min_variance
        self.null = null
        self.window = window

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A stored classifier that lacks these parameters was fitted without them."""
        super().__setstate__({"min_variance": 0.0, "null": "normal", "window": 50, **state})

    def fit(self, X: ArrayLike, y: ArrayLike) -> "HigherCriticismClassifier":
        """Learns the class means, the scales and the thresholds.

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
        classification = fast_or_plain(self._engine(), "classifier")
        choice("sides", self.sides, (1, 2))
        samples, codes = self._training(X, y)
        self._check_freedom(len(codes) - len(self.classes_))
        classes = classification.summarise(samples, codes, self._scoring())
        self.means_ = classes.means
        self.scales_ = classes.scales
        self.counts_ = classes.counts

        self._limits = self._level_limits(classes)
        if choice("null", self.null, ("normal", "pooled", "ranks")) != "normal":
            integer("window", self.window, 0)
            self._check_leaving_out("null", "pass null='normal'")
            engine = self._engine()
            self._nulls = pooling.null_deviations(engine, samples, codes, classes, self._scoring())

        if not isinstance(self.thresholds, str):
            self.thresholds_ = self._fixed_range()
            self._ranks = None
            return self
        choice("thresholds", self.thresholds, ("cv",))
        grid_size = integer("grid_size", self.grid_size, 2, MAX_GRID_SIZE)
        self._check_leaving_out("thresholds", "pass fixed thresholds")
        chosen = classification.cross_validate(samples, codes, classes, self._scoring(), grid_size)
        self.thresholds_ = (chosen.typical.lower, chosen.typical.upper)
        self._ranks = chosen.ranked.ranks
        return self

    def criticism(self, X: ArrayLike) -> Floats:
        """The statistic of each sample against each class. The greatest wins.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.

        Returns
        -------
        ndarray
            A row for each sample, and a column for each class.
        """
        return -np.array([verdict.peaks for verdict in self._verdicts(X)])

    def decision_function(self, X: ArrayLike) -> Floats:
        """A finite score for each class: the asinh of `criticism`, with ties broken by distance.

        With two classes it is the second's score less the first's.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.

        Returns
        -------
        ndarray
            A row for each sample and a column for each class; with two classes, a vector.
        """
        return as_decisions(np.array([verdict.scores() for verdict in self._verdicts(X)]))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each sample. A tie goes to the nearer mean.

        Parameters
        ----------
        X : array_like
            One row for each sample, and one column for each feature.

        Returns
        -------
        ndarray
            A label for each sample.
        """
        winners = [verdict.winner for verdict in self._verdicts(X)]
        return np.asarray(self.classes_[winners])

    def _engine(self) -> Engine:
        return chosen_engine()

    def _scoring(self) -> Scoring:
        return Scoring(
            standardise=bool(self.standardise), two_sided=self.sides == 2, limits=self._limits
        )

    def _check_freedom(self, freedom: int) -> None:
        if self.standardise and freedom < 1:
            raise ValueError(
                "the classes have too few samples to estimate a variance; add some, or pass "
                "standardise=False and fixed thresholds"
            )

    def _check_leaving_out(self, argument: str, advice: str) -> None:
        if self.counts_.max() < 2:
            given = f"{argument}={getattr(self, argument)!r}"
            raise ValueError(f"{given} needs a class of at least two samples; {advice}")
        self._check_freedom(int(self.counts_.sum()) - len(self.counts_) - 1)

    def _least_variance(self) -> float:
        if self.min_variance is not None:
            return real("min_variance", self.min_variance, 0)
        is_open = (
            not isinstance(self.thresholds, str) and threshold_range(self.thresholds)[1] == math.inf
        )
        return USUAL_VARIANCE if is_open or self.null == "pooled" else 0.0

    def _level_limits(self, classes: Classes) -> tuple[float, float]:
        """A pooled null has its own variance at each level, which its search looks at."""
        features = max(int(np.count_nonzero(np.isfinite(classes.scales))), 1)
        least_variance = self._least_variance()
        return level_limits(
            features, 0 if self.null == "pooled" else least_variance, self.sides == 2
        )

    def _fixed_range(self) -> tuple[float, float]:
        lower, upper = threshold_range(self.thresholds)
        if lower < self._limits[1]:
            levels = limited(FixedRange(lower, upper), self._limits)
            return levels.lower, levels.upper
        if self.min_variance is not None:
            raise ValueError(
                f"thresholds={self.thresholds!r} lies above {self._limits[1]:.3g}, the highest "
                f"level that min_variance={self.min_variance} allows; lower one of them"
            )
        # A range that is wholly in the far tail was meant to be there.
        return lower, upper

    def _verdicts(self, X: ArrayLike) -> list[_Verdict]:
        samples = self._new(X)
        return [self._verdict(self._engine(), sample) for sample in samples]

    def _verdict(self, engine: Engine, sample: Floats) -> _Verdict:
        classification, scoring = fast_or_plain(engine, "classifier"), self._scoring()
        classes = Classes(self.means_, self.scales_, self.counts_)
        deviations = classification.deviations(sample, classes, scoring)
        if self.null == "ranks":
            deviations = pooling.rank_scores(
                deviations, self._nulls, self.window, scoring.two_sided
            )
        if self._ranks is None:
            levels = FixedRange(*self.thresholds_)
        else:
            own_range = classification.range_for(deviations, RankedRange(self._ranks))
            levels = limited(own_range, self._limits)

        if self.null == "pooled":
            variance = max(self._least_variance(), LEAST_VARIANCE)
            peaks = pooling.pooled_peaks(
                engine, deviations, self._nulls, self.window, levels, variance
            )
        else:
            peaks = classification.peaks(deviations, levels, scoring.two_sided)
        distances = np.einsum("ij,ij->i", deviations, deviations)
        return _Verdict(peaks, distances, classification.winner(peaks, deviations))
