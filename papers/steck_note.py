"""The note on Steck's determinant, figure 1."""

import hcfast
import numpy as np
from matplotlib.figure import Figure

SIZES = (10, 25, 50, 100, 200, 500)
ALPHAS = (0.1, 0.05, 0.01)
# Each simulated critical value comes from this many samples, and is repeated this many times.
SAMPLES, REPEATS = 1000, 1000


def critical_values(study):
    """Figure 1: critical values of HC: exact, asymptotic, and the range of simulated ones"""
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    exact, asymptotic, low, high = np.empty((4, len(SIZES), len(ALPHAS)))
    for row, n in enumerate(SIZES):
        null = hcfast.null_distribution("hc", n)
        exact[row] = null.isf(ALPHAS)
        asymptotic[row] = hcfast.null_distribution("hc", n, method="darling-erdos").isf(ALPHAS)
        samples = null.rvs((study.runs(REPEATS), SAMPLES), rng=study.rng)
        estimates = np.quantile(samples, 1 - np.array(ALPHAS), axis=1)
        low[row], high[row] = np.quantile(estimates, [0.05, 0.95], axis=1)

    for column, ax in enumerate(figure.subplots(1, len(ALPHAS), sharey=True)):
        ax.fill_between(SIZES, low[:, column], high[:, column], color="#dce6f2", label="simulated")
        ax.plot(SIZES, exact[:, column], label="exact")
        ax.plot(SIZES, asymptotic[:, column], "--", label="asymptotic")
        ax.set(xscale="log", xlabel="N", title=f"α = {ALPHAS[column]}")
    figure.axes[0].set_ylabel("critical value")
    figure.axes[0].legend(frameon=False)
    if study.figure is not None:
        figure.savefig(study.figure, dpi=100)

    yield "N", *(f"α = {alpha}" for alpha in ALPHAS)
    for n, *columns in zip(SIZES, exact, asymptotic, low, high, strict=True):
        yield (
            n,
            *(
                "{:.2f}, {:.2f}, {:.1f} to {:.1f}".format(*cell)
                for cell in zip(*columns, strict=True)
            ),
        )


TABLES = [critical_values]
