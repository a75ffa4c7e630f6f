"""The reference implementation as a stand-in for the package."""

import inspect
import subprocess
import sys

import hcfast
import pytest
from hcfast import reference

# These need the extension's parser.
OF_FILES = {"PValueColumn", "VariantSetResult", "read_pvalues", "variant_set_test"}


@pytest.mark.parametrize("part", ["", "comparators", "classify"])
def test_the_reference_has_every_name(part):
    fast, plain = (getattr(package, part, package) for package in (hcfast, reference))
    assert sorted(set(fast.__all__) - OF_FILES) == sorted(plain.__all__)


WITHOUT_THE_EXTENSION = """
import sys
sys.modules["hcfast._core"] = None
import numpy as np
import hcfast.reference as hcfast
from scipy import stats

p = np.array([0.01, 0.2, 0.3, 0.6, 0.7, 0.9])
z = np.random.default_rng(0).normal(size=(6, 40))
arguments = {
    "confidence_band": [5],
    "count_test": [[0, 1, 4], stats.poisson([0.5, 1, 1.5])],
    "enhanced_simes_anova": [z],
    "hanova": [z],
    "hard_threshold_test": [z[0]],
    "null_distribution": ["bj", 10],
    "one_sample_test": [[0, 1, 4], stats.poisson(1)],
    "order_threshold_test": [z[0]],
    "scan": [z, 2],
    "thresholded_hc": [z[0]],
    "two_sample_test": [z[0], z[1]],
}
for module in (hcfast, hcfast.comparators):
    for name in module.__all__:
        if type(getattr(module, name)).__name__ == "function":
            getattr(module, name)(*arguments.get(name, [p]))
            print(name)

assert abs(hcfast.global_test([0.2]).pvalue - 0.2) < 1e-14
null = hcfast.null_distribution("bj", 10)
model = hcfast.models.NormalMixture(0.2, 1)
assert 0.05 < null.power(model, method="monte-carlo", replicates=999) < 1
assert null.rvs(3).shape == (3,)
"""


def test_every_function_of_the_reference_runs_without_the_extension():
    called = subprocess.check_output([sys.executable, "-c", WITHOUT_THE_EXTENSION], text=True)
    functions = [
        name
        for module in (hcfast, hcfast.comparators)
        for name in module.__all__
        if inspect.isfunction(getattr(module, name)) and name not in OF_FILES
    ]
    assert sorted(called.split()) == sorted(functions)


def test_importing_loads_nothing_heavy():
    script = """
import sys, hcfast
assert "numpy" not in sys.modules
hcfast.global_test([0.1, 0.2])
assert not {"scipy", "tqdm", "matplotlib", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
