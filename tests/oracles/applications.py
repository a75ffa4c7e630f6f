"""Naive forms of the steps of the applications that hcfast and its reference share.

Comparing the two engines cannot check these steps, so the tests compare them with the forms here.
"""

import math

import numpy as np
from scipy import integrate, special, stats


def robust_scores(data, start, stop):
    """The score of each sequence in an interval of a scan, standardised by median and deviation."""
    medians = np.nanmedian(data, axis=1, keepdims=True)
    spreads = np.nanmedian(np.abs(data - medians), axis=1, keepdims=True) / stats.norm.ppf(0.75)
    interval = ((data - medians) / spreads)[:, start:stop]
    return np.nansum(interval, axis=1) / np.sqrt(np.maximum(np.sum(~np.isnan(interval), axis=1), 1))


def mixture_carriers(scores, sides, p0):
    """A sequence must move in a direction that counts, and be more likely shifted than not."""
    sizes = np.abs(scores) if sides == 2 else scores
    unshifted = (1 - p0) * np.exp(-(np.maximum(sizes, 0) ** 2) / 2)
    return np.flatnonzero((sizes > 0) & (p0 / (p0 + unshifted) > 0.5))


def ranked_carriers(scores, sides, best_rank):
    """The sequences up to the maximising rank, and any that are significant by themselves."""
    sizes = np.abs(scores) if sides == 2 else scores
    ranks = stats.rankdata(-sizes, method="ordinal")
    significant = sizes >= stats.norm.isf(0.05 / (sides * len(scores)))
    return np.flatnonzero((ranks <= best_rank) | significant)


def storey(median_p, count_up_to_median, n):
    """Section 3.3 of Kim and Akritas, kept within 1 to n."""
    estimate = math.log(n) ** 1.5
    if median_p < 1:
        estimate = max(estimate, (count_up_to_median - n * median_p - 1) / (1 - median_p))
    return min(max(math.floor(estimate), 1), n)


def storey_of_values(values, null):
    """The count is taken among the values, whose p-values may underflow to a tie."""
    return storey(np.median(null.sf(values)), np.sum(values >= np.median(values)), len(values))


def enhanced_simes_log_pvalue(p, k):
    """Section 3.2: the test rejects if Simes's statistic is below α/(1 − k/n)."""
    n = len(p)
    if k is None:
        k = min(storey(np.median(p), np.sum(p <= np.median(p)), n), n - 1)
    return math.log(np.min(n * np.sort(p) / np.arange(1, n + 1))) + math.log(n - k) - math.log(n)


def hard_sum(scores, threshold):
    """The count, the total, and Fan's centre and scale of the squares above a threshold t².

    E[Z²; |Z| > t] ≈ 2φ(t)(t + 1/t) and E[Z⁴; |Z| > t] ≈ 2φ(t)(t³ + 3t).
    """
    n = len(scores)
    if threshold is None:
        threshold = 2 * math.log(n) - 4 * math.log(math.log(n))
    t, kept = math.sqrt(threshold), scores[scores**2 > threshold] ** 2
    centre = n * 2 * stats.norm.pdf(t) * (t + 1 / t)
    return len(kept), kept.sum(), centre, math.sqrt(n * 2 * stats.norm.pdf(t) * (t**3 + 3 * t))


def group_effects(values, codes):
    """The standardised effects of equation (4.3)."""
    groups = [values[codes == code] for code in np.unique(codes)]
    sizes = np.array([len(group) for group in groups])
    means = np.array([group.mean() for group in groups])
    variance = sum(len(group) * np.var(group) for group in groups) / sum(sizes - 1)
    return (means - np.average(means, weights=sizes)) / np.sqrt(variance / sizes)


def scale_of_effects(centre, scale, groups, mean_size):
    """Theorem 4.3 widens the scale that the sum would have if the variance were known."""
    mu, sigma = centre / groups, scale / math.sqrt(groups)
    return scale * math.sqrt(1 + 2 * mu**2 / (sigma**2 * (mean_size - 1)))


def moment_log_tail(method, total, centre, scale):
    """The log tail of the normal law, or of the multiple of a chi-square, with these moments."""
    if method == "normal":
        return stats.norm.logsf(total, centre, scale)
    gamma_scale = scale**2 / centre
    return log_gamma_tail(total / gamma_scale, shape=centre / gamma_scale)


def log_gamma_tail(x, shape):
    if x == math.inf:
        return -math.inf
    tail = stats.gamma.sf(x, shape)
    if tail > 1e-200:
        return math.log(tail)

    # Integrate the density beyond x as a share of that at x, in units of its length of decay.
    length = 1 / (1 - (shape - 1) / x)

    def share(distance):
        return math.exp((shape - 1) * math.log1p(distance * length / x) - distance * length)

    integral, _ = integrate.quad(share, 0, math.inf, epsabs=0, epsrel=1e-12)
    return float(stats.gamma.logpdf(x, shape)) + math.log(integral * length)


def tukey(log_p):
    """The statistic, the rank, the threshold and the log p-value, as in the next two functions."""
    n, count = len(log_p), np.sum(log_p <= math.log(0.05))
    score = math.sqrt(n) * (count / n - 0.05) / math.sqrt(0.05 * 0.95)
    log_masses = stats.binom.logpmf(np.arange(count, n + 1), n, 0.05)
    return score, count, 0.05, special.logsumexp(log_masses) if count else 0.0


def minimum_p(log_p):
    n, least = len(log_p), math.exp(min(log_p))
    log_pvalue = min(math.log(n) + min(log_p), 0.0)
    # Šidák's 1 − (1 − p)^n is n·p to every digit long before p underflows.
    if np.finfo(float).tiny < least < 1:
        log_pvalue = stats.expon.logcdf(-n * math.log1p(-least))
    return -min(log_p), 1, least, log_pvalue


def fisher(log_p):
    """Each −log p is the wait for an event of a Poisson process. The n waits take as long as they
    did in all if fewer than n events happen in that time."""
    n, time = len(log_p), -sum(log_p)
    log_pvalue = min(special.logsumexp(stats.poisson.logpmf(np.arange(n), time)), 0.0)
    return 2 * time, n, math.exp(max(log_p)), log_pvalue


def range_tail(statistic, n, freedom):
    """Given the largest value z, the range is below w if all the others are above z − w.

    The trapezoidal rule is exact to rounding on such smooth integrands.
    """
    if freedom == math.inf:
        spreads = weights = np.ones(1)
    else:
        law = stats.chi(freedom, scale=freedom**-0.5)
        spreads = np.geomspace(law.ppf(1e-16), law.isf(1e-16), 1000)
        weights = spreads * law.pdf(spreads)
    z = np.linspace(-9, 12, 526)
    log_below = special.log_ndtr(z)
    density_of_largest = np.exp((n - 1) * log_below - z**2 / 2)
    share_too_low = np.exp(special.log_ndtr(z - statistic * spreads[:, None]) - log_below)
    tails = np.average(1 - (1 - share_too_low) ** (n - 1), axis=1, weights=density_of_largest)
    return float(np.average(tails, weights=weights))


def class_summary(X, y, standardise):
    """The class means, what each feature is divided by, and the class sizes."""
    groups = [X[y == label] for label in np.unique(y)]
    means = np.array([group.mean(axis=0) for group in groups])
    counts = np.array([len(group) for group in groups])
    if not standardise:
        return means, np.ones(X.shape[1]), counts
    variances = np.array([group.var(axis=0) for group in groups])
    spreads = np.sqrt(counts @ variances / np.sum(counts - 1))
    return means, np.where(spreads <= 1e-12 * np.abs(means).max(axis=0), np.inf, spreads), counts


def class_deviations(sample, summary, standardise, sides):
    """A sample's normal scores, with one row for each class."""
    means, scales, counts = summary
    used = np.isfinite(scales)
    scores = (sample - means)[:, used] / np.outer(np.sqrt(1 + 1 / counts), scales[used])
    if standardise:
        # Wallace's (1959) normal score of a t statistic.
        freedom = np.sum(counts - 1)
        size = np.sqrt(freedom * np.log1p(scores**2 / freedom))
        scores = np.sign(scores) * size * (1 - 2 / (8 * freedom + 3))
    return np.abs(scores) if sides == 2 else scores


def winning_class(peaks, deviations):
    least = min(peaks)
    tied = [
        code
        for code, peak in enumerate(peaks)
        if math.isclose(peak, least, rel_tol=1e-10, abs_tol=1e-12)
    ]
    return min(tied, key=lambda code: np.sum(deviations[code] ** 2))


def order_statistics(deviations, ranks):
    descending = np.sort(deviations, axis=None)[::-1]
    return descending[np.minimum(ranks, len(descending)) - 1]


def grid_ranks(deviations, size):
    """The grid of cross-validation: evenly spaced values from the least, then the largest few."""
    extreme = [min(rank, deviations.size) for rank in range(size // 4, 0, -1)]
    spaced = np.linspace(
        deviations.min(), order_statistics(deviations, len(extreme) + 1), size - len(extreme)
    )
    return [np.sum(deviations >= value) for value in spaced] + extreme
