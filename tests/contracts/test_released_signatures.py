"""Every import and every way of calling that worked still works."""

import dataclasses
import re
from importlib import import_module
from operator import attrgetter

import hcfast
import pytest

from contracts.signatures import MODULES, UNSTARRED, parameters, starred
from contracts.values import recorded

RELEASED = recorded("signatures")
CALLABLES = [(module, name) for module in MODULES for name in RELEASED[module]["signatures"]]
DATACLASSES = [(module, name) for module in MODULES for name in RELEASED[module]["fields"]]

# Their released default methods are approximations, which a better one may replace. The methods
# themselves are recorded by name.
FREE_DEFAULT_METHOD = {"hanova", "hard_threshold_test", "order_threshold_test"}


def default_is_kept(function, name, found, promised):
    if name == "method" and function in FREE_DEFAULT_METHOD:
        return True
    # None may stand for "not given". The recorded results hold what leaving these out does.
    if name == "replicates" or (function, name) == ("null_distribution", "sides"):
        return found in (promised, "None")
    return found == promised


def positional(described):
    return [entry["name"] for entry in described if entry["kind"].startswith("POSITIONAL")]


@pytest.mark.parametrize("module", MODULES)
def test_names_can_be_imported(module):
    assert set(RELEASED[module]["starred"]) <= set(starred(module))
    for name in UNSTARRED.get(module, []):
        assert hasattr(import_module(module), name)


def test_star_import_needs_no_optional_extra():
    assert not {"HigherCriticismClassifier", "classify", "plot"} & set(starred("hcfast"))


def test_version():
    assert re.match(r"\d+\.\d+\.\d+", hcfast.__version__)
    assert hcfast.reference.__version__ == hcfast.__version__


@pytest.mark.parametrize(("module", "name"), CALLABLES)
def test_signature(module, name):
    promised = RELEASED[module]["signatures"][name]
    found = parameters(attrgetter(name)(import_module(module)))
    assert positional(found)[: len(positional(promised))] == positional(promised)

    remaining = {entry["name"]: entry for entry in found}
    for old in promised:
        assert old["name"] in remaining
        new = remaining.pop(old["name"])
        assert new["kind"] == old["kind"]
        if "default" in old:
            assert "default" in new
            assert default_is_kept(name, old["name"], new["default"], old["default"]), new
    for added in remaining.values():
        assert "default" in added or added["kind"].startswith("VAR_"), added


@pytest.mark.parametrize(("module", "name"), DATACLASSES)
def test_fields(module, name):
    promised = RELEASED[module]["fields"][name]
    found = [field.name for field in dataclasses.fields(getattr(import_module(module), name))]
    assert found[: len(promised)] == promised
