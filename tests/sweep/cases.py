"""The mix of cases, and how one is run.

A kind of case is a generator function. Before each call that could fail it yields the call as
text, and after it the findings.
"""

import random
import re
import warnings

from oracles.arithmetic import precision

from . import against_oracle, identities, samples
from .findings import Finding

# Of every thousand cases. One with a correlation costs as much as a hundred others.
SHARES = {
    against_oracle.tails: 401,
    against_oracle.upper_quantile: 140,
    against_oracle.lower_quantile: 100,
    against_oracle.correlated: 2,
    against_oracle.power: 40,
    against_oracle.confidence_band: 30,
    against_oracle.given_bounds: 70,
    against_oracle.data: 82,
    identities.daniels: 10,
    identities.smirnov: 10,
    identities.two_solvers: 60,
    identities.consistency: 15,
    samples.one_sample: 15,
    samples.two_samples: 25,
}
# Steck's determinant needs bits in proportion to the depth, and says when they are too many.
REFUSAL = re.compile(r"method='steck' needs \d+ bits")
KINDS = {kind.__name__: kind for kind in SHARES}


def run_case(seed, index, only=None):
    """The name of a case's kind, and its findings. They depend on nothing but the arguments."""
    rng = random.Random(f"{seed} {index}")
    (kind,) = rng.choices(list(SHARES), list(SHARES.values()))
    if only is not None:
        kind = KINDS[only]
    found = []
    call = "drawing the case"
    with precision(), warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            for item in kind(rng):
                if isinstance(item, str):
                    call = item
                else:
                    found.append(item)
        except Exception as error:
            if isinstance(error, ValueError) and REFUSAL.match(str(error)):
                return kind.__name__, [*found, Finding("refusals by Steck's method", 0, 0, call)]
            found.append(Finding("exceptions", 1.0, 0.0, f"{call}: {error!r}"))
    return kind.__name__, found
