"""Stored objects still open, and do what they did."""

import dataclasses
import math
import pickle

import hcfast
import pytest

from contracts.pickles import MATRIX_OBJECTS, MATRIX_THRESHOLD, OBJECTS, loads
from contracts.values import RECORDED, assert_kept, plain, recorded

# A later version may warn where this one was silent.
pytestmark = pytest.mark.filterwarnings("ignore")

RELEASED = recorded("pickles")


def stored(name):
    return loads((RECORDED / "pickles" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", OBJECTS)
def test_stored_object(name):
    make, use = OBJECTS[name]
    value = stored(name)
    assert type(value) is type(make())
    assert_kept(plain(use(value)), RELEASED[name])
    # These read every field or parameter, and so fail if one added since has no value.
    assert repr(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, hcfast.NullDistribution):
        assert type(dataclasses.replace(value)) is type(value)
    assert_kept(plain(use(pickle.loads(pickle.dumps(value)))), RELEASED[name])


@pytest.mark.parametrize("name", MATRIX_OBJECTS)
def test_stored_matrix_distribution_agrees_within_sampling_error(name):
    null = stored(name)
    low, high = null.sf_interval(MATRIX_THRESHOLD)
    old_low, old_high = RELEASED[name]["sf_interval"]
    # A 95% interval is about four standard errors wide.
    four_errors = math.hypot(high - low, old_high - old_low)
    assert four_errors < RELEASED[name]["sf"]
    assert null.sf(MATRIX_THRESHOLD) == pytest.approx(RELEASED[name]["sf"], abs=four_errors)


def test_several_objects_in_one_pickle():
    null, result, model, bound = pickle.loads((RECORDED / "stored.pickle").read_bytes())
    assert null.logsf(4.83) == pytest.approx(-3.04234550521483, rel=1e-12)
    assert (result.threshold, result.n, result.method) == (0.25, 1, "exact")
    assert model == hcfast.models.NormalMixture(0.02, 2.5)
    assert (bound.count, bound.stat) == (0, "mbj")
