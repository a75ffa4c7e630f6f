"""The log of the upper tail of a chi-square, at any depth."""

from ..._base.gamma_tail import log_gamma_tail


def log_chi2_tail(x: float, freedom: float) -> float:
    """The log of P(chi-square >= x)."""
    return float(log_gamma_tail(freedom / 2, x / 2))
