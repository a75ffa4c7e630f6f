"""What the name of a column says about it."""

import re
from enum import IntEnum

_P = r"p(v|vals?|values?|werte?|valeurs?|valor)?"
_PLAIN = re.compile(
    rf"(raw|nominal|unadj(usted)?|uncorrected)?{_P}(raw|nominal|unadj(usted)?)?|unadj|pr(t|z|f|chi|chisq)"
)
_MINUS_LOG = re.compile(rf"(neg(ative)?|minus|m|n)?log10{_P}|{_P}(neg|m)?log10|mlogp|lp")
_OTHER_LOG = re.compile(rf"(neg|minus)?(log|ln){_P}")
_SCORE = re.compile(r"z(score|stat|value)?")
_ADJUSTED = re.compile(
    r"(?<!un)(adj|corr)|fdr|fwer|bonf|holm|sidak|hochberg|hommel|benjamini|\b(p?bh|by|q|qvals?|qvalues?)\b"
)
# P-values of something other than the effect under study.
_SIDE_TEST = re.compile(r"\b(hwe|het)")


class Match(IntEnum):
    """How surely a column is the one wanted."""

    NONE = 0
    EXCLUDED = 1
    PARTIAL = 2
    FULL = 3


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def match(name: str, scale: str | None) -> Match:
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold()
    if scale in ("z", "abs_z"):
        return Match.FULL if _SCORE.fullmatch(squeezed(name)) else Match.NONE
    if any(pattern.fullmatch(squeezed(name)) for pattern in (_PLAIN, _MINUS_LOG, _OTHER_LOG)):
        return Match.FULL
    if _ADJUSTED.search(words) or _SIDE_TEST.search(words):
        return Match.EXCLUDED
    return Match.PARTIAL if any(re.fullmatch(_P, word) for word in words.split()) else Match.NONE


def is_adjusted(name: str) -> bool:
    return match(name, None) == Match.EXCLUDED and not _SIDE_TEST.search(name.casefold())


def scale_of(name: str) -> str:
    """The scale that a name implies."""
    if _MINUS_LOG.fullmatch(squeezed(name)):
        return "neglog10"
    if re.search(r"log|\bln", name.casefold()) and match(name, None) >= Match.PARTIAL:
        raise ValueError(f"column {name!r} may hold logarithms; pass --scale p, log or neglog10")
    return "p"
