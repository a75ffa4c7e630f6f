"""Simes's test of a one-way layout, enhanced by the number of groups that differ."""

from numpy.typing import ArrayLike

from ..._base.results import GlobalTestResult
from ..._engine.selection import chosen_engine
from . import enhanced_simes_test
from .layout import Layout, group_pvalues


def enhanced_simes_anova(
    x: ArrayLike, groups: ArrayLike | None = None, k: int | None = None
) -> GlobalTestResult:
    """`enhanced_simes_test` of each group's mean against the overall mean.

    It is the competitor of `hanova` in Kim and Akritas's section 4.3. They take each group's
    p-value from the normal limit; here it is that of its exact t statistic, for normal errors.

    Parameters
    ----------
    x, groups : array_like
        As in `hanova`.
    k : int, optional
        The number of groups that differ. By default it is estimated, by their equation (4.12).

    Returns
    -------
    GlobalTestResult
        The test of the groups' p-values.

    References
    ----------
    Kim, M. H. and Akritas, M. G. (2010). Order thresholding. *Annals of Statistics* 38, 2314-2350.
    """
    engine = chosen_engine()
    layout = Layout.checked(engine, x, groups)
    return enhanced_simes_test(group_pvalues(layout, layout.summary(engine)), k)
