"""Bad input gets an error that names the cause."""

import hcfast
import numpy as np
import pytest
from hcfast import comparators, models, reference
from scipy import stats
from support import ROOT

P = [0.1, 0.2, 0.3, 0.4]
NAN = float("nan")
NULL = hcfast.null_distribution("hc", 10)
LONG = np.full(100_000, 0.5)
LONG[77_777] = NAN


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize(
    ("p", "options", "error", "message"),
    [
        ([0.1, NAN], {}, ValueError, r"p\[1\] is NaN.*nan_policy"),
        (LONG, {}, ValueError, r"p\[77777\] is NaN"),
        ([0.1, None], {}, ValueError, r"p\[1\] is NaN"),
        ([[0.1, 0.2], [1.5, 0.3]], {}, ValueError, r"p\[1, 0\] is 1.5.*scale"),
        ([NAN, -0.1], {"nan_policy": "propagate"}, ValueError, r"p\[1\] is -0.1"),
        ([0.1], {"scale": "log"}, ValueError, r"p\[0\] is 0.1.*scale='log'"),
        ([], {}, ValueError, "p is empty"),
        ([NAN], {"nan_policy": "omit"}, ValueError, "p is empty"),
        (["0.1"], {}, TypeError, r"p\[0\] is '0.1'"),
        ([0.1j], {}, TypeError, "real numbers"),
        ([[0.1], [0.2, 0.3]], {}, ValueError, "rectangular"),
        (P, {"k0": 3, "k1": 2}, ValueError, "k0=3 must not exceed k1=2"),
        (P, {"k1": 5}, ValueError, "k1=5 must not exceed n=4"),
        (P, {"k0": 0}, ValueError, "k0=0"),
        (P, {"k0": 1.5}, ValueError, "k0=1.5"),
        (P, {"n": 3}, ValueError, "n=3"),
        (P, {"n": 10**30}, ValueError, "limit"),
        (P, {"n": "4"}, TypeError, "n='4'"),
        (P, {"stat": "hcc"}, ValueError, "stat='hcc'.*'mbj'"),
        (P, {"stat": 2}, TypeError, "stat=2"),
        (P, {"scale": "t"}, ValueError, "scale='t'.*'neglog10'"),
        (P, {"nan_policy": "drop"}, ValueError, "nan_policy='drop'.*'omit'"),
        (P, {"method": "fft"}, ValueError, "method='fft'.*'steck'"),
        (P, {"axis": 1}, ValueError, "axis=1"),
        (P, {"workers": 0}, ValueError, "workers=0"),
        (P, {"groups": [1, 2]}, ValueError, "groups has shape"),
        (P, {"groups": "gene"}, TypeError, "one label for each"),
        (P, {"groups": [1, 1, None, 2]}, ValueError, r"groups\[2\] is missing"),
        (P, {"groups": np.array([1, NAN, 2, 2])}, ValueError, r"groups\[1\] is missing"),
        (P, {"groups": list("aaab"), "k1": 2}, ValueError, "k1=2.*group 'b'"),
        (P, {"stat": "ks", "method": "li-siegmund"}, ValueError, "method='exact'"),
        (P, {"correlation": np.eye(3), "sides": 2}, ValueError, "3 by 3.*n=4"),
        (P, {"correlation": np.triu(np.ones((4, 4)))}, ValueError, r"not symmetric.*\[0, 1\]"),
        (
            P,
            {"correlation": 1.9 * np.eye(4) - 0.9, "sides": 2},
            ValueError,
            "not positive semi-definite",
        ),
        (P, {"correlation": 0.5 * np.eye(4)}, ValueError, "diagonal"),
        (P, {"correlation": -0.1}, ValueError, "full matrix"),
        (P, {"correlation": 0.1, "scale": "abs_z", "sides": 1}, ValueError, "contradicts"),
        (P, {"method": "monte-carlo", "rng": -1}, ValueError, "rng=-1"),
        (P, {"executor": 4}, TypeError, "executor=4"),
    ],
)
def test_global_test(package, p, options, error, message):
    with pytest.raises(error, match=message):
        package.global_test(p, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hcfast.null_distribution("hc", 10**12 + 1), "limit"),
        (lambda: hcfast.null_distribution("hc", 10**12).boundary(3), "limit"),
        (lambda: hcfast.null_distribution("hc", 10**8).boundary(np.ones(99)), "fewer values"),
        (
            lambda: hcfast.null_distribution(hcfast.Omnibus("hc"), 10**9).power(
                models.NormalMixture(0, 1), threshold=3
            ),
            "k1",
        ),
        (lambda: hcfast.null_distribution("hc", 10**10, method="multiscale"), "method='exact'"),
        (lambda: hcfast.null_distribution("hc", 10**7, method="eiger"), "method='exact'"),
        (lambda: hcfast.null_distribution("hc", 10**6, method="noe"), "method='exact'"),
        (lambda: hcfast.null_distribution("hc", 10**5, method="steck"), "method='exact'"),
        (lambda: hcfast.null_distribution("bj", 100, method="steck").sf(1e4), "method='exact'"),
        (lambda: hcfast.null_distribution("hc", 2, method="darling-erdos"), "n=2"),
        (lambda: hcfast.null_distribution("hc", 9, method="steck", correlation=0.1), "correlation"),
        (lambda: hcfast.null_distribution("hc", 9, method="monte-carlo").isf(1e-6), "replicates"),
        (lambda: NULL.isf([NAN, -1]), r"alpha\[1\] is -1"),
        (lambda: hcfast.null_distribution("bj", 3, method="noe").sf(1e15), "any depth"),
        (lambda: NULL.isf(1.5), "alpha is 1.5"),
        (lambda: NULL.sf_interval(3), "monte-carlo"),
        (lambda: NULL.rvs(-1), "size=-1"),
        (lambda: NULL.power(models.NormalMixture(0.1, stats.norm())), "monte-carlo"),
        (lambda: NULL.smallest_effect(models.NormalMixture(0.01, 1)), "no shift reaches"),
        (lambda: hcfast.PhiDivergence(NAN), "s=nan"),
        (lambda: models.NormalMixture(2, 1), "fraction=2"),
        (lambda: models.ChiSquareMixture(0.1, -1), "shift=-1"),
        (lambda: hcfast.crossing_probability(), "both None"),
        (lambda: hcfast.crossing_probability([0.1], [0.5, 0.6]), "length 1.*length 2"),
        (lambda: hcfast.crossing_probability([0.1, NAN]), r"lower\[1\] is nan"),
        (lambda: hcfast.noncrossing_probability(None, [1.1]), r"upper\[0\] is 1.1"),
        (lambda: hcfast.crossing_probability([0.1], [0.9], method="eiger"), "'noe'"),
        (lambda: hcfast.crossing_probability([0.1], method="collocation"), "'multiscale'"),
        (lambda: hcfast.crossing_probability([0.1], method="li-siegmund"), "'steck'"),
        (lambda: hcfast.noncrossing_probability([0.9] * 9, method="eiger"), "subtraction"),
        (lambda: hcfast.crossing_probability(np.linspace(0, 0.5, 10**6), method="noe"), "too long"),
        (lambda: hcfast.steck_determinant(np.linspace(0, 0.5, 10**5)), "method='exact'"),
        (lambda: hcfast.confidence_band(7, 1e-300, stat="ks"), "too small"),
        (lambda: hcfast.confidence_band(10, 0), "alpha=0"),
        (lambda: hcfast.confidence_band(10, sides=3), "sides=3"),
        (lambda: hcfast.confidence_band(10**10), "limit"),
        (lambda: comparators.studentised_range([1, 1, 1]), "constant"),
        (lambda: hcfast.proportion_lower_bound(P, stat="ks"), "stat='ks'"),
        (lambda: hcfast.scan(np.ones((3, 50))), r"data\[0\] is constant"),
        (lambda: hcfast.scan(np.eye(3), 4), "max_length=4"),
        (lambda: hcfast.scan([[1, NAN]], 1), r"data\[0, 1\] is nan"),
        (lambda: hcfast.scan(np.eye(3), 2, sd=[1, 1]), "sd has shape"),
        (lambda: hcfast.thresholded_hc(P, (3, 2)), "thresholds"),
        (lambda: hcfast.thresholded_hc(P, (9, 10)), "min_variance"),
        (lambda: hcfast.thresholded_hc(P, reference=np.eye(3)), "4 columns"),
        (lambda: hcfast.thresholded_hc(P, window=1), "reference"),
        (lambda: hcfast.order_threshold_test(P, 5), "k=5"),
        (lambda: hcfast.order_threshold_test([1, NAN]), r"z\[1\] is nan"),
        (lambda: hcfast.hanova([*P, 1], list("aabbb"), method="normal"), "unbalanced"),
        (lambda: hcfast.hanova(np.ones((5, 3))), "constant"),
        (lambda: hcfast.hanova([[1], [2]]), "repeated observation"),
    ],
)
def test_everything_else(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_file_or_its_column_in_place_of_values_gets_a_short_message():
    path = ROOT / "examples" / "study.tsv"
    with pytest.raises(TypeError, match="read_pvalues"):
        hcfast.global_test(path)
    with pytest.raises(TypeError, match=r"^p is a PValueColumn, but p must hold real numbers$"):
        hcfast.global_test(hcfast.read_pvalues(path))
