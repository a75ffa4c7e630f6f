"""The tests themselves, and their independence of how they are run."""

import pickle
import warnings
from concurrent.futures import Future

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast._genetics.batches import standardised
from scipy import stats
from support import close, data_file, expected


def decoded(prefix, people=300):
    """The genotypes, people by variants, by the format's definition."""
    packed = np.fromfile(f"{prefix}.bed", np.uint8, offset=3).reshape(-1, people // 4, 1)
    pairs = (packed >> np.array([0, 2, 4, 6], np.uint8)) & 3
    return np.array([2, np.nan, 1, 0])[pairs.reshape(len(packed), -1)].T


def test_agrees_with_plain_simulation_from_the_genotypes(tested, study, results, rng):
    result = tested(stat="bj", rtol=0.03, window=200_000, where="CHR=2")
    calls, p = decoded(study), results["P"].astype(float).to_numpy()
    assert result.labels.tolist() == ["2:1-200000", "2:200001-400000", "2:400001-600000"]
    for index, members in enumerate([slice(100, 140), slice(140, 180), slice(180, 200)]):
        data = stats.zscore(calls[:, members]) / np.sqrt(len(calls))
        null = hcfast.statistic(rng.normal(size=(10_000, 300)) @ data, "bj", scale="abs_z", axis=1)
        statistic = hcfast.statistic(p[members], "bj")
        assert result.statistic[index] == close(statistic, 1e-12)
        assert result.pvalue[index] == close(np.mean(null >= statistic), 0.15)
        assert result.best_variant[index] == results["ID"][members.start + np.argmin(p[members])]
        assert np.exp(result.log_best_pvalue[index]) == close(p[members].min(), 1e-12)


def test_the_planted_variant_is_found(tested):
    frame = pd.DataFrame(tested().to_dict()).sort_values("pvalue")
    assert (frame["label"].iloc[0], frame["best_variant"].iloc[0]) == ("1:300001-400000", "v63")
    assert frame["bonferroni"].iloc[0] < 0.001


def test_adjustments_count_only_the_sets_that_were_tested(tested):
    regions = "".join(f"2 {start} {start + 100_000}\n" for start in range(0, 700_000, 100_000))
    found = tested(regions=regions).to_dict()
    assert found["n"].tolist() == [20] * 5 + [0, 0]
    assert found["method"][-1] == "empty"
    p = found["pvalue"][:5]
    by_definition = [min(min(5 * q / np.sum(p <= q) for q in p if q >= own), 1) for own in p]
    assert found["fdr"][:5] == close(by_definition, 1e-12)
    assert found["bonferroni"][:5] == close(np.minimum(5 * p, 1), 1e-12)
    assert np.isnan([found[name][5:] for name in ("pvalue", "fdr", "bonferroni")]).all()


def test_a_set_of_one_variant_has_its_p_value(tested, results):
    result = tested(regions="chr1 314999 315000 one\n")
    assert (result.method[0], result.pvalue[0]) == ("exact", close(float(results["P"][62]), 1e-9))


class Pickling:
    """An executor that passes everything through pickles, as a cluster does."""

    def submit(self, task):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))())))
        return future


def test_a_set_has_the_same_bits_however_it_is_run(tested, results, monkeypatch):
    # This value turns the whole column into logarithms.
    results.loc[3, "P"] = "1e-400"
    regions = "2 0 100000\n2 50000 300000\n2 400000 500000\n"
    whole = tested(regions=regions)
    monkeypatch.setattr("hcfast._genetics.batches.BATCH_CALLS", 1)
    for other in (
        tested(regions=regions, where="CHR=2", workers=1),
        tested(results.sample(frac=1, random_state=0), regions=regions, workers=2),
        tested(regions=regions, executor=Pickling()),
    ):
        assert other.log_pvalue.tolist() == whole.log_pvalue.tolist()
    assert tested(regions="2 50000 300000\n").log_pvalue[0] == whole.log_pvalue[1]
    assert tested(regions=regions, rng=2).log_pvalue.tolist() != whole.log_pvalue.tolist()


def test_missing_calls_count_as_the_mean(rng):
    calls = rng.choice(np.array([0, 1, 2, -127], np.int8), (6, 40))
    calls[0], calls[1] = -127, np.where(calls[1] < 0, -127, 2)
    data, varies = standardised(calls)
    assert varies.tolist() == [False, False, True, True, True, True]
    given = np.where(calls[2:] < 0, np.nan, calls[2:])
    filled = np.where(np.isnan(given), np.nanmean(given, axis=1, keepdims=True), given)
    np.testing.assert_allclose(data[2:] @ data[2:].T, np.corrcoef(filled), atol=1e-14)


def test_a_p_value_of_zero_is_reported(tested, results):
    results.loc[0, "P"] = "0"
    with pytest.warns(UserWarning, match="v1 is exactly 0"):
        assert tested(regions="1 0 50000\n").pvalue.tolist() == [0]


def test_the_result_can_be_stored(tested):
    result = tested(where="CHR=2")
    stored = pickle.dumps(result)
    assert b"hcfast._" not in stored
    assert pickle.loads(stored).log_fdr.tolist() == result.log_fdr.tolist()


def test_a_real_chromosome_with_a_null_trait():
    sumstats = data_file("chr10/chr10.glm.logistic.hybrid.gz")
    result = hcfast.variant_set_test(sumstats, sumstats.with_name("chr10"), window=250_000, rng=0)
    assert result.n.sum() == result.variants["matched"] == 28_428
    assert result.to_dict()["bonferroni"].min() > 0.05


def test_a_wasted_variant_is_noted_and_the_omnibus_keeps_it(tested, study, results):
    scores = 30 * np.corrcoef(decoded(study)[:, 60:80], rowvar=False)[2]
    results.loc[60:79, "P"] = [f"{p:.4g}" for p in 2 * stats.norm.sf(np.abs(scores))]
    plain, omnibus = tested(), tested(stat=hcfast.Omnibus("ghc", "gbj", "simes"))
    best = np.argmin(plain.log_best_pvalue)
    log_bonferroni = plain.log_best_pvalue[best] + np.log(plain.n[best])
    assert plain.log_pvalue[best] > log_bonferroni + np.log(10)
    assert omnibus.log_pvalue[best] < log_bonferroni + np.log(3)
    counts = [sum("wasted" in str(note) for note in own.notes) for own in (plain, omnibus)]
    assert counts == [1, 0]


def polygenic(**options):
    panel = str(data_file("chr10/chr10.bed")).removesuffix(".bed")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*inflat")
        return hcfast.variant_set_test(
            data_file("chr10/polygenic.tsv.gz"), panel, window=1_000_000, rng=1, **options
        )


def test_a_study_full_of_signal_agrees_with_plain_splitting():
    result, known = polygenic(), pd.DataFrame(expected("polygenic.csv"))
    assert result.labels.tolist() == known["label"].tolist()
    assert result.statistic == close(known["statistic"].astype(float), 1e-6)
    errors = np.hypot(result.log_pvalue_error, known["error"].astype(float))
    z = (result.log_pvalue - known["log_pvalue"].astype(float)) / np.maximum(errors, 1e-3)
    assert np.abs(z).max() < 4
    assert np.sqrt(np.mean(z**2)) < 1.3


def test_the_omnibus_is_never_far_behind_the_best_variant():
    result = polygenic(stat=hcfast.Omnibus("ghc", "gbj", "simes"))
    assert np.sum(result.pvalue < 2.5e-6) >= 44
    assert np.max(result.log_pvalue - result.log_best_pvalue - np.log(result.n)) < np.log(4)
