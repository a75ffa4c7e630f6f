"""Matrices and groups."""

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import reference


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("order", "CF")
def test_axis(axis, order, rng):
    for shape in ((6, 11), (5, 7, 9)):
        p = np.asarray(rng.random(shape), order=order)
        assert (
            hcfast.statistic(p, axis=axis) == np.apply_along_axis(hcfast.statistic, axis, p)
        ).all()
        masked = np.ma.masked_greater(p, 0.95)
        assert hcfast.statistic(masked, axis=axis) == pytest.approx(
            reference.statistic(masked, axis=axis)
        )
    assert hcfast.statistic(p, axis=None) == hcfast.statistic(p.ravel())


@pytest.mark.parametrize("stat", ["hc", "mhc", "bj", "ell", "ks"])
@pytest.mark.parametrize("length", [1, 10, 50])
def test_short_sets_are_sorted_together(stat, length, rng):
    p = rng.random((1003, length)) ** rng.choice([0.5, 1, 30], (1003, 1))
    p[::7] = np.ceil(10 * p[::7]) / 10
    p[0] = 0.5
    expected = reference.statistic(p, stat, axis=1)
    for given, axis, scale in [(p, 1, "p"), (np.log(p).T.copy(), 0, "log")]:
        options = {"axis": axis, "scale": scale}
        found = hcfast.statistic(given, stat, **options)
        few = [hcfast.statistic(part, stat, **options) for part in np.split(given, 17, 1 - axis)]
        assert np.array_equal(found, np.concatenate(few))
    assert hcfast.statistic(p, stat, axis=1) == pytest.approx(expected, rel=1e-9, abs=1e-7)


def assert_matches_the_solver(result, stat, rng, **ranks):
    extremes = np.argsort(result.statistic)[[0, 1, -2, -1]]
    for i in [*rng.integers(len(result.n), size=300), *extremes]:
        exact = hcfast.null_distribution(stat, result.n[i], **ranks).logsf(result.statistic[i])
        assert result.log_pvalue[i] == pytest.approx(exact, abs=1e-9, rel=1e-13)


@pytest.mark.parametrize("stat", ["hc", "mhc", "bj", "jw", "hc2008", "ell", "ks"])
def test_interpolated_p_values(stat, rng):
    p = rng.random((5000, 120)) ** rng.choice([0.7, 1, 1, 1.5, 8], (5000, 1))
    assert_matches_the_solver(hcfast.global_test(p, stat, axis=1), stat, rng)


@pytest.mark.parametrize(
    ("stat", "ranks"),
    [("hc", {}), ("mhc", {}), ("bj", {}), ("mbj", {"k0": 2, "k1": 20}), ("ks", {})],
)
def test_interpolation_across_sizes(stat, ranks, rng):
    labels = np.repeat(np.arange(12_000), rng.integers(25, 200, 12_000))
    result = hcfast.global_test(rng.random(len(labels)), stat, groups=labels, **ranks)
    assert_matches_the_solver(result, stat, rng, **ranks)


LABELS = {
    "integers": lambda codes: codes * 10**12 - 5,
    "small integers": lambda codes: codes.astype(np.int8),
    "floats": lambda codes: codes / 4,
    "strings": lambda codes: np.char.add("set ", codes.astype(str)),
    "list": lambda codes: [f"set {code}" for code in codes],
    "tuples": lambda codes: [("chr", int(code)) for code in codes],
    "dates": lambda codes: np.datetime64("2020-01-01") + codes,
    "series": lambda codes: pd.Series(codes.astype(str), index=codes[::-1]),
    "categorical": lambda codes: pd.Categorical(codes, categories=range(20, -1, -1)),
}


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("kind", LABELS)
def test_labels(kind, package, rng):
    p, codes = rng.random(200), rng.integers(7, size=200)
    labels = LABELS[kind](codes)
    result = package.global_test(p, "bj", groups=labels)
    assert len(result.labels) == 7
    for code in range(7):
        assert result.labels[code] == list(labels)[np.argmax(codes == code)]
        assert result.pvalue[code] == pytest.approx(
            hcfast.global_test(p[codes == code], "bj").pvalue
        )


def test_labels_that_cannot_be_sorted_keep_their_order():
    assert hcfast.global_test([0.1, 0.2, 0.3], groups=["b", 1, "b"]).labels.tolist() == ["b", 1]
    assert hcfast.global_test([0.1, 0.2], groups=np.array([0.0, -0.0])).n.tolist() == [2]


def test_data_frame(rng):
    result = hcfast.global_test(rng.random(9), groups=list("abcabcaab"))
    frame = pd.DataFrame(result.to_dict()).set_index("label")
    assert frame["n"].to_dict() == {"a": 4, "b": 3, "c": 2}
    assert (frame["pvalue"] == result.pvalue).all()
