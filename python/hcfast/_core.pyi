from collections.abc import Sequence
from typing import Any, ClassVar, TypedDict, TypeVar, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._base.arguments import Bounds, Floats, Integers

_X = TypeVar("_X", float, Floats)

VERSION: str

def instruction_set() -> str: ...

# errors.rs

class BadValue(ValueError): ...

class BadSet(ValueError):
    index: int

# options.rs

@final
class Scale:
    P: ClassVar[Scale]
    Log: ClassVar[Scale]
    Log10: ClassVar[Scale]
    NegLog10: ClassVar[Scale]
    Z: ClassVar[Scale]
    AbsZ: ClassVar[Scale]

@final
class NanPolicy:
    Raise: ClassVar[NanPolicy]
    Omit: ClassVar[NanPolicy]
    Propagate: ClassVar[NanPolicy]

@final
class Solver:
    Auto: ClassVar[Solver]
    Multiscale: ClassVar[Solver]
    Collocation: ClassVar[Solver]
    Noe: ClassVar[Solver]
    Eiger: ClassVar[Solver]
    Steck: ClassVar[Solver]

@final
class Method:
    @staticmethod
    def exact(solver: Solver) -> Method: ...
    @staticmethod
    def li_siegmund() -> Method: ...
    @staticmethod
    def darling_erdos() -> Method: ...
    @staticmethod
    def ornstein_uhlenbeck() -> Method: ...
    def with_common_factor(self, correlation: float, two_sided: bool) -> Method: ...

# statistic.rs

@final
class Statistic:
    @staticmethod
    def higher_criticism(modified: bool) -> Statistic: ...
    @staticmethod
    def berk_jones(modified: bool) -> Statistic: ...
    @staticmethod
    def jager_wellner() -> Statistic: ...
    @staticmethod
    def binomial_criticism() -> Statistic: ...
    @staticmethod
    def beta_criticism() -> Statistic: ...
    @staticmethod
    def equal_local_levels() -> Statistic: ...
    @staticmethod
    def smirnov() -> Statistic: ...
    @staticmethod
    def simes() -> Statistic: ...
    @staticmethod
    def phi_divergence(s: float) -> Statistic: ...
    @staticmethod
    def generalised_criticism(moments: Sequence[float], two_sided: bool) -> Statistic: ...
    @staticmethod
    def generalised_berk_jones(moments: Sequence[float], two_sided: bool) -> Statistic: ...
    @staticmethod
    def berk_jones_proportion(critical: float) -> Statistic: ...
    @staticmethod
    def criticism_proportion(critical: float, modified: bool) -> Statistic: ...
    def two_sided(self) -> Statistic: ...
    def terms(self, n: int, k: Integers, log_p: Floats) -> Floats: ...

# recipe.rs

@type_check_only
class _Maxima(TypedDict):
    statistic: Floats
    k: Integers
    threshold: Floats
    log_threshold: Floats
    n: Integers
    log_statistic: Floats

@type_check_only
class _Tails(TypedDict):
    pvalue: Floats
    log_pvalue: Floats

@final
class Recipe:
    def __new__(
        cls,
        statistic: Statistic,
        k0: int,
        k1: int | None,
        n: int | None,
        scale: Scale,
        nan_policy: NanPolicy,
        workers: int | None,
    ) -> Recipe: ...
    def plain_test(self, values: Floats) -> tuple[float, float, float, int, float, int] | None: ...
    def maxima_along(self, values: Floats, length: int, inner: int) -> _Maxima: ...
    def maxima_of_runs(self, values: Floats, ends: Integers) -> _Maxima: ...
    def tails(self, maxima: dict[str, Floats | Integers], method: Method) -> _Tails: ...

def families(sizes: Integers) -> Integers: ...

# search.rs

def factorise(labels: NDArray[np.uint8], width: int) -> tuple[Integers, Integers]: ...
def gather(values: Floats, codes: Integers, count: int) -> tuple[Floats, Integers]: ...
def maximum_of_sorted(
    values: Floats, statistic: Statistic, scale: Scale, n: int, k0: int
) -> tuple[float, int]: ...
def copy_with_head(values: Floats, cut: float) -> tuple[Floats, Floats, bool]: ...

# null.rs

@final
class Null:
    def __new__(
        cls,
        statistic: Statistic,
        n: int,
        k0: int,
        k1: int | None,
        method: Method,
        workers: int | None,
    ) -> Null: ...
    @property
    def k1(self) -> int: ...
    @property
    def cutoff(self) -> float: ...
    def sf(self, b: _X) -> _X: ...
    def logsf(self, b: _X) -> _X: ...
    def cdf(self, b: _X) -> _X: ...
    def logcdf(self, b: _X) -> _X: ...
    def isf(self, alpha: _X) -> _X: ...
    def ppf(self, q: _X) -> _X: ...
    def boundary(self, threshold: float, log: bool) -> Floats: ...
    def crossing(self, log_levels: Floats, cutoff: float) -> float: ...
    def sample_boundary(self, threshold: float, parts: int) -> Floats: ...
    def sampled_crossing(
        self, threshold: float, parts: int, log_levels: Floats, cutoff: float
    ) -> float | None: ...
    def draw(self, seed: Sequence[int], first: int, draws: Floats) -> None: ...

# matrix.rs

@type_check_only
class _Repair(TypedDict):
    least_eigenvalue: float
    row: int
    column: int
    change: float
    typical_change: float

@type_check_only
class _Factorisation(TypedDict):
    root: NDArray[np.float32]
    repair: _Repair | None

def matrix_root(matrix: Floats) -> _Factorisation: ...
def moments_of_matrix(matrix: Floats, signed: bool) -> list[float]: ...
def moments_of_data(data: Floats, signed: bool, workers: int | None) -> list[float]: ...
def order_quantile(k: float, n: float, probability: float) -> float: ...
def correlations_of_data(data: Floats) -> Floats: ...
def correlated_scores(root: NDArray[np.float32], normals: NDArray[np.float32]) -> Floats: ...

# correlated.rs

@type_check_only
class _Estimates(TypedDict):
    log_tail: Floats
    error: Floats
    hits: Floats
    draws: Floats
    is_disputed: NDArray[np.bool_]

@final
class MatrixLaw:
    def __new__(
        cls,
        statistics: list[Statistic],
        k0: int,
        k1: int | None,
        root: NDArray[np.float32],
        two_sided: bool,
        workers: int | None,
    ) -> MatrixLaw: ...
    def draw(self, seed: Sequence[int], first: int, draws: Floats) -> None: ...
    def test(self, asinh_b: list[float], precision: Any) -> tuple[int, float, _Estimates]: ...
    def curves(self, precision: Any) -> MatrixCurves: ...

@final
class MatrixCurves:
    def tails(self, member: int, asinh_b: Floats) -> _Estimates: ...
    def quantiles(self, member: int, depths: Floats) -> tuple[Floats, Floats]: ...
    def omnibus_tails(self, depths: Floats) -> _Estimates: ...

# omnibus.rs

@final
class Omnibus:
    def __new__(cls, members: list[Null], workers: int | None) -> Omnibus: ...
    def logsf(self, b: Floats) -> Floats: ...
    def log_boundary(self, b: float) -> Floats: ...

# crossing.rs

@type_check_only
class _Probability(TypedDict):
    value: float
    log: float

@type_check_only
class _Band(TypedDict):
    lower: Floats
    upper: Floats
    local_level: float
    threshold: float

def band_crossing(bounds: Bounds, solver: Solver, workers: int | None) -> _Probability: ...
def band_noncrossing(bounds: Bounds, solver: Solver, workers: int | None) -> _Probability: ...
def steck_digits(bounds: Bounds, digits: int, workers: int | None) -> str: ...
def confidence_band(
    statistic: Statistic, n: int, alpha: float, two_sided: bool, workers: int | None
) -> _Band: ...
def log_binomial_tail(count: int, n: int, level: float) -> float: ...

# application.rs

@type_check_only
class _Peak(TypedDict):
    term: float
    level: float
    count: int

@type_check_only
class _Moments(TypedDict):
    means: Floats
    spreads: Floats

@type_check_only
class _Detections(TypedDict):
    starts: Integers
    lengths: Integers
    statistics: Floats

def log_order_tail(n: float, k: float, total: float, freedom: float) -> float: ...
def log_hard_tail(n: float, threshold: float, total: float) -> float: ...
def top_sums(values: Floats, counts: Integers, workers: int | None) -> Floats: ...
def pooled_maximum(
    deviations: Floats,
    residuals: Floats,
    window: int,
    lower: float,
    upper: float,
    least_variance: float,
) -> _Peak | None: ...
def robust_moments(
    matrix: NDArray[Any], known_means: Floats | None, workers: int | None
) -> _Moments: ...

@final
class Scan:
    @staticmethod
    def ranked(
        recipe: Recipe,
        two_sided: bool,
        max_length: int,
        has_gaps: bool,
        means: Floats,
        spreads: Floats,
    ) -> Scan: ...
    @staticmethod
    def mixture(
        p0: float, two_sided: bool, max_length: int, has_gaps: bool, means: Floats, spreads: Floats
    ) -> Scan: ...
    def detect(
        self, matrix: NDArray[Any], threshold: float, workers: int | None
    ) -> _Detections: ...
    def maximum(self, matrix: NDArray[Any], workers: int | None) -> float: ...

@final
class MixtureTail:
    def __new__(cls, count: int, p0: float, two_sided: bool) -> MixtureTail: ...
    def log_tails(self, thresholds: Floats) -> Floats: ...
    def threshold(self, alpha: float) -> float: ...

# table.rs

class RowError(ValueError):
    line: int
    reason: str

class RowRangeError(RowError): ...
class RowTextError(RowError): ...

@final
class RowLayout:
    def __new__(
        cls, selection: Any, *, delimiter: int, width: int, subfield: tuple[int, str] | None = None
    ) -> RowLayout: ...

@final
class ParsedNumbers:
    @property
    def values(self) -> Floats: ...
    @property
    def tiny(self) -> list[tuple[int, float]]: ...

@final
class ParsedLabels:
    @property
    def codes(self) -> NDArray[np.uint32]: ...
    @property
    def texts(self) -> list[bytes]: ...

@final
class ParsedRows:
    @property
    def numbers(self) -> list[ParsedNumbers]: ...
    @property
    def labels(self) -> list[ParsedLabels]: ...
    @property
    def identifiers(self) -> list[bytes]: ...
    @property
    def missing(self) -> NDArray[np.uintp]: ...
    @property
    def lines(self) -> int: ...

def parse_rows(text: bytes, layout: RowLayout) -> ParsedRows: ...
def places_of_lines(known: bytes, wanted: bytes) -> NDArray[np.int64]: ...
def is_number(cell: str) -> bool: ...
def number_in(cell: str) -> float: ...
def is_missing(cell: str) -> bool: ...
def is_comment(line: str) -> bool: ...

# samples.rs

@type_check_only
class _Peaks(TypedDict):
    statistic: Floats
    asinh: Floats
    checkpoint: Integers
    sign: Integers

@type_check_only
class _Critical(TypedDict):
    threshold: float
    level: float

@final
class OneSample:
    def __new__(
        cls,
        statistic: Statistic,
        directions: tuple[bool, bool],
        log_below: Floats,
        log_above: Floats,
        workers: int | None,
    ) -> OneSample: ...
    def peaks(self, indices: Integers, weights: Integers | None, length: int) -> _Peaks: ...
    def log_tails(self, n: Integers, asinh_b: Floats) -> Floats: ...
    def critical(self, n: int, alpha: float) -> _Critical: ...

@final
class TwoSample:
    def __new__(
        cls, name: str, directions: tuple[bool, bool], workers: int | None
    ) -> TwoSample: ...
    def test(self, x: Floats, y: Floats, pairs: int) -> tuple[_Peaks, Floats, Floats]: ...
    def band(self, x: Floats, y: Floats, alpha: float) -> tuple[_Critical, Integers, Integers]: ...

@final
class SupportsLaw:
    def __new__(
        cls,
        statistic: Statistic,
        n: int,
        k0: int,
        k1: int | None,
        table: Any,
        precision: Any,
        workers: int | None,
    ) -> SupportsLaw: ...
    def tails(self, asinh_b: Floats) -> _Estimates: ...
    def quantile(self, depth: float) -> float: ...

def log_pvalues_of_outcomes(
    log_masses: Floats, ends: Integers, directions: tuple[bool, bool]
) -> tuple[Floats, Floats]: ...
