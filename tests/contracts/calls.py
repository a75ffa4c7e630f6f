"""The calls whose results are recorded. Each yields pairs of a name and a function to call."""

import math
from functools import partial

import hcfast
import numpy as np
from hcfast import models, reference
from hcfast.compat import crossprob, multitest
from scipy import stats

from contracts import inputs
from contracts.inputs import LOWER, UPPER, P, Z

STATISTICS = ["hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"]
SOLVERS = ["exact", "collocation", "multiscale", "eiger", "noe", "steck"]
APPROXIMATIONS = ["li-siegmund", "darling-erdos", "ornstein-uhlenbeck"]
SIMULATED = {"method": "monte-carlo", "replicates": 199, "rng": 7}

MODELS = {
    "normal": models.NormalMixture(0.1, 2.0),
    "two-sided normal": models.NormalMixture(0.1, 2.0, sides=2),
    "chi-square": models.ChiSquareMixture(0.1, 6.0, df=3),
    "Subbotin": models.SubbotinMixture(0.1, 3.0, gamma=1.5),
    "general": models.Mixture(0.1, stats.t(5), stats.t(5, loc=3), sides=2),
}


def use_distribution(null):
    return {
        "attributes": [null.stat, null.n, null.k0, null.k1, null.method],
        "sf": null.sf([2.0, 3.0]),
        "logsf": null.logsf(2.5),
        "cdf": null.cdf(2.5),
        "isf": null.isf([0.05, 0.2]),
        "ppf": null.ppf(0.9),
        "boundary": null.boundary(2.5)[:3],
        "log boundary": null.boundary(2.5, log=True)[:3],
    }


def use_simulated_distribution(null):
    intervals = {"sf_interval": null.sf_interval(2.5), "isf_interval": null.isf_interval(0.2)}
    return use_distribution(null) | intervals


def use_model(model):
    return {
        "fraction": model.fraction,
        "sample": model.sample(12, rng=7),
        "fixed sample": model.sample(12, rng=7, fixed_count=True),
        "pvalues": model.pvalues([0.5, 2.0]),
        "pvalue_cdf": model.pvalue_cdf([1e-4, 0.3]),
    }


def use_band(band):
    return {"band": band, "qq": band.qq(stats.expon()), "ecdf": band.ecdf([0.5, 1], stats.expon())}


def use_table(result):
    return {"result": result, "to_dict": result.to_dict()}


def use_classifier(classifier):
    return {"classes": classifier.classes_, "predict": classifier.predict(inputs.NEW)}


def use_criticism(classifier):
    return use_classifier(classifier) | {
        "criticism": classifier.criticism(inputs.NEW),
        "thresholds": classifier.thresholds_,
        "counts": classifier.counts_,
        "means": classifier.means_[:, :3],
        "scales": classifier.scales_[:3],
    }


def use_multitest(test):
    methods = [
        *("hc", "hc_dj2004", "hc_dj2008", "hc_beta", "hc_star"),
        *("berkjones", "berkjones_plus", "berkjones_threshold"),
        *("bonferroni", "neg_log_minp", "fdr", "fdr_control", "fisher", "get_state"),
    ]
    results = {method: getattr(test, method)() for method in methods}
    return results | {"with threshold": test.hc(0.3, return_threshold=True)}


def global_tests(package):
    test = partial(package.global_test, P, "bj")
    yield "defaults", partial(package.global_test, P)
    yield "statistic", partial(package.statistic, P)
    yield "statistic by rows", partial(package.statistic, inputs.COLUMNS.T, "bj", axis=1)
    for stat in [*STATISTICS, package.PhiDivergence(0.5)]:
        yield str(getattr(stat, "s", stat)), partial(package.global_test, P, stat)
    for scale, values in inputs.ON_SCALE.items():
        yield f"scale {scale}", partial(package.global_test, values, "bj", scale=scale)
    for policy in ("omit", "propagate"):
        yield policy, partial(package.global_test, inputs.WITH_NAN, nan_policy=policy)
    yield "ranks", partial(test, k0=3, k1=20, workers=1)
    yield "smallest only", partial(package.global_test, np.sort(P)[:10], n=200, k1=10)
    yield "columns", lambda: use_table(package.global_test(inputs.COLUMNS, "bj"))
    yield "groups", lambda: use_table(test(groups=inputs.GROUPS))
    yield "simulated", lambda: use_table(package.global_test(P[4:], "bj", **SIMULATED))
    yield "simulated groups", partial(test, groups=inputs.GROUPS, **SIMULATED)
    yield "simulated correlation", partial(test, correlation=0.3, sides=2, **SIMULATED)


def distributions(package):
    def made(use, n=40, **options):
        return lambda: use(package.null_distribution("bj", n, **options))

    for method in SOLVERS + APPROXIMATIONS:
        yield method, made(lambda null: [null.method, null.sf(3.0)], method=method)
    yield "ranks", made(use_distribution, k0=2, k1=9)
    yield "simulated", made(use_simulated_distribution, **SIMULATED)
    yield "rvs", made(lambda null: null.rvs((2, 3), rng=7))
    yield "one draw", made(lambda null: null.rvs(rng=np.random.default_rng(7)))
    yield "correlated rvs", made(lambda null: null.rvs(5, rng=7), correlation=0.3)
    yield "two-sided rvs", made(lambda null: null.rvs(5, rng=7), correlation=0.3, sides=2)
    yield "correlation", made(lambda null: null.sf(3.0), 8, correlation=0.3)
    yield "two-sided correlation", made(lambda null: null.sf(3.0), 8, correlation=0.3, sides=2)


def power(package):
    def of(model, **options):
        return lambda: package.null_distribution("bj", 40).power(model, **options)

    def effect(parameter):
        null = package.null_distribution("bj", 40)
        return null.smallest_effect(MODELS["normal"], parameter)

    for name, model in MODELS.items():
        yield name, of(model)
        yield f"simulated {name}", of(model, **SIMULATED)
    yield "threshold", of(MODELS["normal"], threshold=3.0)
    yield "fixed count", of(MODELS["normal"], fixed_count=True, **SIMULATED)
    yield "search for a shift", partial(effect, "shift")
    yield "search for a fraction", partial(effect, "fraction")


def crossings(package):
    yield "lower", partial(package.crossing_probability, LOWER)
    yield "upper", partial(package.crossing_probability, upper=UPPER, log=True)
    yield "inside", partial(package.noncrossing_probability, LOWER, UPPER)
    for method in ("exact", "multiscale", "noe", "steck"):
        yield method, partial(package.crossing_probability, LOWER, UPPER, method=method)
    yield "determinant", partial(package.steck_determinant, LOWER, UPPER, digits=20)
    yield "band", lambda: use_band(package.confidence_band(6))
    for stat in ("ell", "bj", "ks"):
        yield f"one-sided {stat} band", partial(package.confidence_band, 6, 0.1, 1, stat)


def comparators(package):
    module = package.comparators
    for name in ("fisher", "minimum_p", "simes", "tukey"):
        yield name, partial(getattr(module, name), P)
    yield "bonferroni", partial(module.minimum_p, inputs.COLUMNS, "bonferroni")
    yield "simulated range", partial(module.studentised_range, Z, replicates=199, rng=7)
    yield "search for the range's tail", partial(module.studentised_range, Z, sd=1.0, df=30)


def applications(package):
    for stat in ("mbj", "mhc", "hc"):
        yield f"proportion {stat}", partial(package.proportion_lower_bound, P**2, stat=stat)
    yield "proportions", partial(package.proportion_lower_bound, inputs.COLUMNS**2, 0.1)

    for method in ("chi2", "normal"):
        yield f"order {method}", partial(package.order_threshold_test, Z, method=method)
    yield "order k", partial(package.order_threshold_test, Z, 5, method="chi2")
    yield "simulated order", partial(package.order_threshold_test, Z[2:], **SIMULATED)
    yield "hard", partial(package.hard_threshold_test, Z, method="normal")
    yield "simulated hard", partial(package.hard_threshold_test, Z[2:], 3.0, **SIMULATED)
    yield "enhanced Simes", partial(package.enhanced_simes_test, P)
    yield "hanova", partial(package.hanova, inputs.LAYOUT, method="normal")
    yield "simulated hanova", partial(package.hanova, Z, inputs.GROUPS, 2, **SIMULATED)

    thresholded = partial(package.thresholded_hc, Z)
    yield "thresholded", thresholded
    yield "thresholded tail", partial(thresholded, (1.0, math.inf), mean=0.1, sides=1)
    yield "thresholded controls", partial(thresholded, reference=inputs.CONTROLS)
    yield "thresholded window", partial(thresholded, reference=inputs.CONTROLS, window=0)

    scan = partial(package.scan, inputs.SEQUENCES, 8)
    yield "scan", lambda: use_table(scan())
    yield "scan hc", partial(scan, "hc", mean=0.0, sd=1.0, sides=1)
    short_scan = partial(package.scan, inputs.SEQUENCES[:10, 25:40], 3)
    yield "search for the syz threshold", partial(short_scan, "syz")
    yield "simulated scan", partial(short_scan, method="monte-carlo", replicates=39, rng=7)


def classifiers(package):
    def fitted(use, name, *arguments):
        classifier = getattr(package.classify, name)(*arguments)
        return lambda: use(classifier.fit(inputs.TRAINING, inputs.CLASSES))

    yield "fixed", fitted(use_criticism, "HigherCriticismClassifier", (1.0, 2.0))
    yield "cross-validated", fitted(use_classifier, "HigherCriticismClassifier")
    yield "neighbour", fitted(use_classifier, "ThresholdedNeighbourClassifier", 1.0)


def large_sets():
    """Sizes that the reference is too slow for."""
    by_default = {"method": "monte-carlo", "rng": 7}
    yield "default replicates of a test", partial(hcfast.global_test, P[4:], **by_default)
    yield "default replicates", lambda: hcfast.null_distribution("bj", 8, **by_default).sf(2.0)
    # Long sets are drawn by another sampler than short ones.
    for n in (1000, 10**5, 10**9):
        for stat in ("hc", "mhc", "bj"):
            null = partial(hcfast.null_distribution, stat, n)
            yield f"rvs {stat} {n}", lambda null=null: null().rvs(4, rng=7)
            yield f"tail {stat} {n}", lambda null=null: null().logsf([4.0, 60.0])


def shared():
    """What `hcfast.reference` has no version of."""
    for name, model in MODELS.items():
        yield name, partial(use_model, model)
    for cls in (models.NormalMixture, models.ChiSquareMixture, models.SubbotinMixture):
        yield f"sparse {cls.__name__}", partial(cls.from_sparsity, 1000, 0.6, 0.3)
    for test in ("optimal", "maximum", "fdr"):
        yield f"{test} boundary", partial(models.detection_boundary, [0.6, 0.9], test)
    yield "informative threshold", partial(models.most_informative_threshold, 1000, 0.1)
    yield "MultiTest", lambda: use_multitest(multitest.MultiTest(P))
    yield "ecdf2", partial(crossprob.ecdf2, LOWER, UPPER)
    for name in ("ecdf1_new", "ecdf1_mns2016"):
        yield f"{name}_b", partial(getattr(crossprob, f"{name}_b"), LOWER)
        yield f"{name}_B", partial(getattr(crossprob, f"{name}_B"), UPPER)


def all_calls():
    topics = {"large_sets": large_sets(), "shared": shared()}
    twinned = (global_tests, distributions, power, crossings, comparators, applications)
    for package in (hcfast, reference):
        for topic in (*twinned, classifiers):
            topics[f"{package.__name__} {topic.__name__}"] = topic(package)
    return {f"{topic}: {name}": call for topic, calls in topics.items() for name, call in calls}
