"""One p-value in several columns."""

import math

import numpy as np
import pytest


def two_columns(p, p_format, log_format, names="pval mlogp"):
    return names + "\n" + "".join(f"{x:{p_format}} {-math.log10(x):{log_format}}\n" for x in p)


@pytest.mark.parametrize(
    ("p_format", "log_format", "taken"),
    [
        (".8g", ".2f", "pval"),
        (".2g", ".6g", "mlogp"),
        (".4f", ".3g", "mlogp"),
        (".17g", ".6g", "pval"),
        (".3e", ".17g", "mlogp"),
    ],
)
def test_the_more_precise_scale_is_taken(p_format, log_format, taken, read, rng):
    p = np.append(rng.random(2000), 1e-12)
    assert read(two_columns(p, p_format, log_format)).name == taken


@pytest.mark.parametrize("floor", ["0", "5e-324", "1e-300", "NA"])
def test_a_late_underflow_decides_for_the_logarithms(floor, read, rng):
    column = read(two_columns(rng.random(1000), ".10g", ".4g") + f"{floor} 512.5\n")
    assert (column.name, column.values[-1], column.missing) == ("mlogp", 512.5, 0)


def test_a_logarithm_of_unknown_base_shows_it_by_agreeing(read, rng):
    p = rng.random(50)
    for log, scale in ((np.log, "log"), (np.log10, "log10")):
        column = read("P log(P)\n" + "".join(f"{x:.2g} {log(x):.8g}\n" for x in p))
        assert (column.name, column.scale) == ("log(P)", scale)


@pytest.mark.parametrize("last", ["0.5 0.51", "0.5 NA", "1e-20 1e-9"])
def test_a_difference_in_the_last_row_is_found(last, refusal, rng):
    rows = "".join(f"{x:.5g} {x:.5g}\n" for x in rng.random(1000))
    assert "they differ: 'p_a' (column 1), 'p_b'" in str(refusal(f"p_a p_b\n{rows}{last}\n"))


def test_neighbouring_roundings_differ(refusal):
    assert "they differ" in str(refusal("p_a p_b\n0.1 0.2\n0.4 0.3\n"))
