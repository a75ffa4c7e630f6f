"""The ways of computing a p-value."""

from .choices import Choice


class Method(Choice):
    EXACT = "exact"
    MULTISCALE = "multiscale"
    COLLOCATION = "collocation"
    NOE = "noe"
    EIGER = "eiger"
    STECK = "steck"
    LI_SIEGMUND = "li-siegmund"
    DARLING_ERDOS = "darling-erdos"
    ORNSTEIN_UHLENBECK = "ornstein-uhlenbeck"
    MONTE_CARLO = "monte-carlo"
    SPLITTING = "splitting"
    PERMUTATION = "permutation"


# `EXACT` stands for the quickest of the others.
SOLVERS = (
    Method.EXACT,
    Method.MULTISCALE,
    Method.COLLOCATION,
    Method.NOE,
    Method.EIGER,
    Method.STECK,
)
SIMULATIONS = (Method.MONTE_CARLO, Method.SPLITTING)
