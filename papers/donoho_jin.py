"""Donoho and Jin (2004), section 4."""

import math

import hcfast
import numpy as np
from hcfast import comparators
from hcfast.models import NormalMixture, most_informative_threshold

PRINTED = {
    0.1: (2.7582, 3.3411, 4.0680, 4.9728, 6.0976),
    0.05: (1.6439, 1.7748, 1.9259, 2.0982, 2.2931),
}


def informative_counts(study):
    """Table 1: the mean standardised count at twice the shift: exact, then asymptotic"""
    yield "n", *(f"r = {r}" for r in PRINTED)
    for i, n in enumerate(10**power for power in range(6, 11)):
        cells = []
        for r, printed in PRINTED.items():
            model = NormalMixture.from_sparsity(n, 0.5, r)
            t = model.pvalues(most_informative_threshold(n, r))
            exact = math.sqrt(n) * (model.pvalue_cdf(t) - t) / math.sqrt(t * (1 - t))
            cells.append(
                f"{exact:.4f}, {n**r / (math.pi * r * math.log(n)) ** 0.25:.4f} [{printed[i]:.4f}]"
            )
        yield f"1e{i + 6}", *cells


def million(study):
    """Figure 2: 1,000 signals of mean 2.04 among n = 1e6"""
    n, model = 10**6, NormalMixture.from_sparsity(10**6, 0.5, 0.15)
    tests = {
        stat: lambda z, stat=stat: hcfast.global_test(z, stat, scale="z")
        for stat in ("hc", "mhc", "bj")
    }
    tests |= {
        test.__name__: lambda z, test=test: test(z, scale="z")
        for test in (comparators.minimum_p, comparators.simes, comparators.fisher)
    }
    results = {name: [] for name in tests}
    for _ in range(study.runs(100)):
        z = model.sample(n, study.rng, fixed_count=True)
        for name, test in tests.items():
            results[name].append(test(z))
    yield "test", "null 5%, 50%, 95%", "with signals", "rejected at 0.05", "exact power"
    for name, found in results.items():
        cells = ["", "", f"{np.mean([result.pvalue <= 0.05 for result in found]):.2f}", ""]
        if name in ("hc", "mhc", "bj"):
            null, values = hcfast.null_distribution(name, n), [result.statistic for result in found]
            quantiles = null.ppf([0.05, 0.5, 0.95]), np.quantile(values, [0.05, 0.5, 0.95])
            cells[:2] = (", ".join(f"{value:.2f}" for value in row) for row in quantiles)
            cells[3] = f"{null.power(model):.3f}"
        yield name, *cells


TABLES = [informative_counts, million]
