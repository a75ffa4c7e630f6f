"""What the name of a column says about it."""

import re
from enum import IntEnum

from .._base.scales import Scale
from .messages import Argument, ReadError

# "p", "pval" and "p-value", also in German, French and Spanish.
_P = r"p(v|vals?|values?|werte?|valeurs?|valor)?"

# These four must match the whole of a squeezed name.
_RAW_P = re.compile(
    rf"""
    (raw|nominal|unadj(usted)?|uncorrected)? {_P} (raw|nominal|unadj(usted)?)?
    | unadj                  # PLINK's table of adjusted p-values
    | pr(t|z|f|chi|chisq)    # R's Pr(>|t|) and the like
    """,
    re.VERBOSE,
)
# Association studies write LOG10P and LP for minus the logarithm.
_MINUS_LOG10_P = re.compile(rf"(neg(ative)?|minus|m|n)?log10{_P}|{_P}(neg|m)?log10|mlogp|lp")
# These leave the base or the sign in doubt.
_OTHER_LOG_P = re.compile(rf"(neg|minus)?(log|ln){_P}")
_Z_SCORE = re.compile(r"z(score|stat|value)?")

# These two may match anywhere among the words of a name.
_ADJUSTED = re.compile(
    r"""
    (?<!un)(adj|corr)
    | fdr | fwer | bonf | holm | sidak | hochberg | hommel | benjamini
    | \b(p?bh|by|q|qvals?|qvalues?)\b
    """,
    re.VERBOSE,
)
# Tests of Hardy-Weinberg equilibrium and of heterogeneity, not of the effect under study.
_SIDE_TEST = re.compile(r"\b(hwe|het)")


class Match(IntEnum):
    """How surely a column is the one wanted."""

    NONE = 0
    # It holds p-values, but adjusted ones or those of a side test.
    EXCLUDED = 1
    # One word of the name means a p-value, as in "p_wald".
    PARTIAL = 2
    FULL = 3


def squeezed(name: str) -> str:
    """The letters and digits of a name, in lower case."""
    return re.sub(r"[\W_]", "", name.casefold())


def _words(name: str) -> str:
    """The words of a name, in lower case and between spaces: "adjP.Val" gives "adj p val"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[\W_]+", " ", spaced).casefold()


def match(name: str, scale: Scale | None) -> Match:
    """How surely the column holds the values to test, given their scale if that is known."""
    if scale in (Scale.Z, Scale.ABS_Z):
        return Match.FULL if _Z_SCORE.fullmatch(squeezed(name)) else Match.NONE
    if any(form.fullmatch(squeezed(name)) for form in (_RAW_P, _MINUS_LOG10_P, _OTHER_LOG_P)):
        return Match.FULL
    words = _words(name)
    if _ADJUSTED.search(words) or _SIDE_TEST.search(words):
        return Match.EXCLUDED
    if any(re.fullmatch(_P, word) for word in words.split()):
        return Match.PARTIAL
    return Match.NONE


def is_adjusted(name: str) -> bool:
    return match(name, None) == Match.EXCLUDED and not _SIDE_TEST.search(name.casefold())


def scale_of(name: str) -> Scale:
    """The scale that a name implies."""
    if _MINUS_LOG10_P.fullmatch(squeezed(name)):
        return Scale.NEGLOG10
    if re.search(r"log|\bln", name.casefold()) and match(name, None) >= Match.PARTIAL:
        raise ReadError(
            f"column {name!r} may hold logarithms; pass ", Argument("scale"), " p, log or neglog10"
        )
    return Scale.P
