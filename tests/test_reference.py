"""The reference implementation as a stand-in for the package."""

import inspect
import subprocess
import sys

import hcfast
import pytest
from hcfast import reference


@pytest.mark.parametrize("part", ["", "comparators", "classify"])
def test_the_reference_has_every_signature(part):
    fast, plain = (getattr(package, part, package) for package in (hcfast, reference))
    assert sorted(fast.__all__) == sorted(plain.__all__)
    for name in fast.__all__:
        if callable(getattr(fast, name)):
            assert inspect.signature(getattr(fast, name)) == inspect.signature(getattr(plain, name))


def test_the_reference_needs_no_extension():
    script = """
import sys
sys.modules["hcfast._core"] = None
import hcfast.reference as hcfast
assert abs(hcfast.global_test([0.2]).pvalue - 0.2) < 1e-14
null = hcfast.null_distribution("bj", 10)
model = hcfast.models.NormalMixture(0.2, 1)
assert 0.05 < null.power(model, method="monte-carlo", replicates=999) < 1
assert null.rvs(3).shape == (3,)
assert hcfast.comparators.tukey([0.01]).k == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_importing_loads_nothing_heavy():
    script = """
import sys, hcfast
assert "numpy" not in sys.modules
hcfast.global_test([0.1, 0.2])
assert not {"scipy", "tqdm", "matplotlib", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
