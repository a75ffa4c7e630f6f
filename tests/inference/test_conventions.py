"""Data and results behave as users of NumPy, SciPy and pandas expect."""

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import comparators, reference
from support import DIET, close

MASKED = np.ma.masked_less([1e-9, 0.4, 0.6, 0.9], 0.01)


def lazily(array):
    return pytest.importorskip("dask.array").from_array(array, chunks=2, asarray=False)


HOLDERS = {
    "list of arrays": lambda: [MASKED, MASKED],
    "beside a plain array": lambda: (MASKED, np.full(4, 0.5)),
    "nested": lambda: [[MASKED], [MASKED]],
    "masked constants": lambda: [list(MASKED)],
    "dask": lambda: lazily(MASKED[None]),
    "list of dask": lambda: [lazily(MASKED)],
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_masked_entries_are_left_out_wherever_they_are(holder):
    p = HOLDERS[holder]()
    for test in (hcfast.global_test, reference.global_test, comparators.fisher):
        result = test(p, axis=-1)
        assert result.n.flat[0] == 3
        assert result.pvalue.flat[0] == test([0.4, 0.6, 0.9]).pvalue


def test_masks_are_not_ignored_where_nothing_can_be_left_out():
    rows = [MASKED, MASKED + 1]
    with pytest.raises(ValueError, match=r"data\[0, 0\] is nan"):
        hcfast.scan(rows, 1)
    with pytest.raises(ValueError, match=r"x\[0, 0\] is nan"):
        hcfast.hanova(rows)
    with pytest.raises(ValueError, match=r"lower\[0\] is nan"):
        hcfast.crossing_probability(list(MASKED))
    with pytest.raises(ValueError, match="NaN"):
        hcfast.HigherCriticismClassifier().fit(rows * 2, [0, 1, 0, 1])


def arrow(labels):
    return pytest.importorskip("pyarrow").array(labels)


LABEL_HOLDERS = {
    "arrow": arrow,
    "chunked arrow": lambda labels: pytest.importorskip("pyarrow").chunked_array([labels]),
    "arrow dictionary": lambda labels: arrow(labels).dictionary_encode(),
    "xarray": lambda labels: pytest.importorskip("xarray").DataArray(np.array(labels, object)),
    "dask": lambda labels: lazily(np.array(labels, object)),
    "masked constants": lambda labels: [label or np.ma.masked for label in labels],
}


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("holder", LABEL_HOLDERS)
def test_labels_in_other_containers(holder, package):
    hold, p = LABEL_HOLDERS[holder], [0.1, 0.2, 0.3]
    result = package.global_test(p, groups=hold(["b", "a", "b"]))
    assert (result.labels.tolist(), result.n.tolist()) == (["a", "b"], [1, 2])
    with pytest.raises(ValueError, match=r"groups\[1\] is missing"):
        package.global_test(p, groups=hold(["b", None, "b"]))


def test_results_unpack(rng):
    z = rng.normal(size=100)
    for result in (
        hcfast.global_test(DIET),
        comparators.simes(DIET),
        hcfast.order_threshold_test(z),
        hcfast.thresholded_hc(z),
    ):
        statistic, pvalue = result
        assert (statistic, pvalue, result[1]) == (result.statistic, result.pvalue, result.pvalue)
        assert np.array([result, result]).shape == (2,)
        assert len(pd.DataFrame([result, result])["n"]) == 2


def test_one_set_makes_a_frame_of_one_row():
    columns = hcfast.global_test(DIET).to_dict()
    assert {type(value) for value in columns.values()} == {float, int, str}
    kept = pd.DataFrame(hcfast.global_test(DIET, keepdims=True).to_dict())
    assert kept.to_dict("records") == pd.DataFrame([columns]).to_dict("records") == [columns]


@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize("axis", [None, 1, (1,), (0, 2), (-1, 0), (0, 1, 2), ()])
def test_axes_reduce_as_in_numpy(axis, keepdims, rng):
    """With one rank, Simes's statistic is a function of the least p-value."""
    p = np.ma.masked_greater(rng.random((3, 4, 5)), 0.9 if axis != () else 1)
    options = {"axis": axis, "keepdims": keepdims}
    least, n = p.min(**options), p.count(**options)
    assert hcfast.statistic(p, "simes", k1=1, **options) == close(
        -np.log(n * np.asarray(least)), 1e-12
    )
    for result in (hcfast.global_test(p, k1=1, **options), comparators.minimum_p(p, **options)):
        assert np.shape(result.pvalue) == np.shape(least)
        assert result.threshold == close(np.asarray(least), 1e-14)
    bound = hcfast.proportion_lower_bound(p.data, **options)
    assert np.shape(bound.proportion) == np.shape(least)


def test_errors_give_places_in_the_data_as_given():
    p = np.full((2, 3, 2), 0.5)
    with pytest.raises(ValueError, match=r"k1=5.*p\[:, 0, :\]"):
        hcfast.global_test(p, axis=(0, 2), k1=5)
    p[1, 2, 0] = 7
    with pytest.raises(ValueError, match=r"p\[1, 2, 0\] is 7"):
        hcfast.global_test(p, axis=(0, 2))
    with pytest.raises(ValueError, match="twice"):
        hcfast.global_test(p, axis=(0, -3))


@pytest.mark.parametrize(
    "options", [{}, {"method": "monte-carlo", "replicates": 199, "rng": 0}, {"progress": True}]
)
@pytest.mark.parametrize("package", [hcfast, reference])
def test_an_empty_set_does_not_stop_the_others(package, options):
    p = np.array([[0.1, 0.2], [np.nan, np.nan]])
    alone = package.global_test(p[0], **options).pvalue
    for data, layout in (
        (p, {"axis": 1, "nan_policy": "omit"}),
        (np.ma.masked_invalid(p), {"axis": 1}),
        (p.ravel(), {"groups": list("aabb"), "nan_policy": "omit"}),
    ):
        with pytest.warns(RuntimeWarning, match=r"empty.*(p\[1, :\]|'b').*1 of the 2"):
            result = package.global_test(data, **layout, **options)
        assert result.pvalue == pytest.approx([alone, np.nan], nan_ok=True)
        assert result.n.tolist() == [2, 0]


def test_an_empty_set_in_the_other_functions():
    p, options = [[1e-9, np.nan], [1e-8, np.nan]], {"nan_policy": "omit"}
    for test in (comparators.tukey, comparators.minimum_p, comparators.simes, comparators.fisher):
        with pytest.warns(RuntimeWarning, match="empty"):
            assert np.isnan(test(p, **options).pvalue).tolist() == [False, True]
    with pytest.warns(RuntimeWarning, match="empty"):
        bound = hcfast.proportion_lower_bound(p, **options)
    assert (bound.count.tolist(), np.isnan(bound.proportion[1])) == ([2, 0], True)
