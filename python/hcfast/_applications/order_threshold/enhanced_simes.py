"""Simes's test, enhanced by the number of false nulls."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._base.arguments import within
from ..._base.outcomes import global_test_result, report_degenerate_sets
from ..._base.results import GlobalTestResult
from ..._base.sets import AxisSets
from ..._base.statistics import Named, Recipe
from ..comparators.comparison import simes_tails
from ..._engine.selection import chosen_engine
from .arguments import checked_k, vector


def enhanced_simes_test(p: ArrayLike, k: int | None = None) -> GlobalTestResult:
    """Simes's test with its p-value multiplied by ``1 - k / n``, for k false nulls.

    By default k is estimated as in `order_threshold_test`. Under the global null the test is then
    slightly liberal, by the factor ``1 / (1 - k / n)``.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    k : int, optional
        The number of false nulls.

    Returns
    -------
    GlobalTestResult
        The statistic and the p-value of the test.

    References
    ----------
    Kim, M. H. and Akritas, M. G. (2010). Order thresholding. *Annals of Statistics* 38, 2314-2350.

    Simes, R. J. (1986). An improved Bonferroni procedure for multiple tests of significance.
    *Biometrika* 73, 751-754.
    """
    engine = chosen_engine()
    values = vector("p", within("p", p, 0, 1))
    count = checked_k(k, len(values) - 1, least=0)

    sets = AxisSets.of(values, None)
    maxima = engine.maxima(sets, Recipe(Named.SIMES))
    report_degenerate_sets(sets, maxima)
    plain = global_test_result(sets, maxima, simes_tails(maxima), "enhanced-simes")
    log_pvalue = fast_or_plain(engine, "order_threshold").enhance_simes(plain.log_pvalue, values, count)
    return replace(plain, pvalue=math.exp(log_pvalue), log_pvalue=log_pvalue)
