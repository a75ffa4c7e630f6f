"""Notes on numbers that cannot be what a global test assumes."""

import hcfast
import numpy as np
import pytest
from hcfast._base.inflation import control_divisor, factor
from hcfast._base.scales import Scale
from hcfast._io.detect.suspect_values import warning_about
from scipy import stats
from support import close


def doubt(values, scale=Scale.P):
    return warning_about(values, scale, factor(values, scale), has_n=False)


def column_of(values, name="p"):
    return f"{name}\n" + "".join(f"{value!r}\n" for value in values.tolist())


def with_signals(rng, n, share):
    return 2 * stats.norm.sf(np.abs(rng.normal(size=n) + 4 * (rng.random(n) < share)))


def benjamini_hochberg(p):
    order = np.argsort(-p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return adjusted


@pytest.mark.parametrize("cut", [1e-3, 0.05, 0.5])
def test_top_hits(cut, read, rng):
    content = column_of(cut * rng.random(50))
    [note] = read(content).notes
    assert "top hits" in note
    assert "`n`" in note
    assert read(content, n=10**5).notes == []


@pytest.mark.parametrize("share", [0, 0.002, 0.05, 0.6])
@pytest.mark.parametrize("adjust", [benjamini_hochberg, lambda p: np.minimum(p * len(p), 1)])
def test_adjusted_values(adjust, share, rng):
    assert "adjusted" in doubt(adjust(with_signals(rng, 5000, share)))


@pytest.mark.parametrize("scale", Scale, ids=lambda scale: scale.value)
def test_each_doubt_is_the_same_on_every_scale(scale, rng):
    def on_scale(p):
        forms = [p, np.log(p), np.log10(p), -np.log10(p), stats.norm.isf(p), stats.norm.isf(p / 2)]
        return dict(zip(Scale, forms, strict=True))[scale]

    p = rng.random(1000)
    assert doubt(on_scale(p), scale) is None
    assert "is above 0.05" in doubt(on_scale(p / 20), scale)
    assert "adjusted" in doubt(on_scale(p**0.1), scale)


@pytest.mark.parametrize("scale", [Scale.P, Scale.Z])
def test_a_slight_inflation(scale, rng):
    z = np.sqrt(1.02) * rng.normal(size=10**6)
    values = z if scale is Scale.Z else 2 * stats.norm.sf(np.abs(z))
    assert "genomic_control=True" in doubt(values, scale)


def test_genomic_control(read, refusal, rng):
    z = 1.2 * rng.normal(size=20_001)
    column = read(column_of(2 * stats.norm.sf(np.abs(z))), genomic_control=True)
    assert column.inflation == close(np.median(z**2) / stats.chi2.median(1), 1e-12)
    divisor = column.inflation * (1 + 1.5 * 2.33 / np.sqrt(len(z)))
    np.testing.assert_allclose(column.values, np.abs(z) / np.sqrt(divisor), atol=1e-12)
    assert [note.is_warning for note in column.notes] == [False]
    assert hcfast.global_test(column.values, "bj", scale=column.scale).pvalue > 0.01

    deflated = read(column_of(z / 1.3, "z"), genomic_control=True)
    assert deflated.values.tolist() == (z / 1.3).tolist()
    top_hits = column_of(rng.random(50) / 100)
    assert "needs all the tests" in str(refusal(top_hits, genomic_control=True))
    assert "needs all the tests" in str(refusal(top_hits, genomic_control=True, n=5000))


@pytest.mark.parametrize(
    "written",
    [lambda p: p, lambda p: p.round(2), lambda p: np.ceil(20 * p) / 20],
    ids=["exact", "rounded", "19 permutations"],
)
def test_null_values_almost_never_draw_a_note(written, rng):
    sizes = np.geomspace(1, 20_000, 2000).astype(int)
    assert sum(doubt(written(rng.random(size))) is not None for size in sizes) <= 2


def test_sparse_signals_draw_no_note(rng):
    assert doubt(with_signals(rng, 100_000, 0.001)) is None


def test_a_test_keeps_its_level_after_genomic_control(rng):
    z = 1.5 * rng.normal(size=(4000, 300))
    divisors = [control_divisor(factor(row, Scale.ABS_Z), len(row)) for row in z]
    result = hcfast.global_test(z / np.sqrt(divisors)[:, None], "bj", scale="abs_z", axis=1)
    assert np.mean(result.pvalue <= 0.01) <= 0.01
