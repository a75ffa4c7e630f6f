"""Whether the errors of a layout are visibly not normal."""

import numpy as np

from ..._base.arguments import Floats

# The chance that normal errors fail each of the two checks.
FALSE_ALARM = 1e-4
# SciPy's test of kurtosis needs this many values.
LEAST_VALUES = 20
# Moments within this many of their large-sample errors pass without those tests, which are slow.
SUSPECT_ERRORS = 3
# Errors that spread less than this share of their size, as made-up ones may, have no shape to test.
ALIKE = 1e-6


def departure(errors: Floats) -> str | None:
    """How independent errors differ from normal ones, if they clearly do.

    Light tails are passed over, since they make a test conservative.
    """
    count = len(errors)
    if count < LEAST_VALUES:
        return None
    scores = errors / np.abs(errors).max()
    scores -= scores.mean()
    if scores.std() < ALIKE:
        return None
    scores /= scores.std()
    skewness, kurtosis = np.mean(scores**3), np.mean(scores**4) - 3
    if max(abs(skewness) / np.sqrt(6 / count), kurtosis / np.sqrt(24 / count)) < SUSPECT_ERRORS:
        return None
    from scipy import stats

    if stats.kurtosistest(scores, alternative="greater").pvalue < FALSE_ALARM:
        return f"heavy-tailed (an excess kurtosis of {kurtosis:.2g})"
    return "skewed" if stats.skewtest(scores).pvalue < FALSE_ALARM else None
