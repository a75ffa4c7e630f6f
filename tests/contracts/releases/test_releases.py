"""Everything that a later release added still works, and gives what it gave."""

import dataclasses
import pickle
from importlib import import_module
from operator import attrgetter

import pytest

from contracts import commands, pickles, signatures
from contracts.releases import FOLDER, RELEASES, assert_agrees, cases, recorded
from contracts.releases.record import without_address
from contracts.test_released_signatures import positional
from contracts.values import SEARCH_TOLERANCE, TOLERANCE, plain

# A later version may warn where a release was silent.
pytestmark = pytest.mark.filterwarnings("ignore")


def for_each_entry(file, prefix=""):
    """Runs a test for each entry of this recording, in every release, whose key has the prefix."""
    entries = [
        pytest.param(release, key.removeprefix(prefix), item, id=f"{release} {key}")
        for release in RELEASES
        for key, item in recorded(release, file).items()
        if key.startswith(prefix)
    ]
    return pytest.mark.parametrize(("release", "name", "promised"), entries)


def member(name):
    module, path = name.split()
    return attrgetter(path)(import_module(module))


def tolerance_of(name):
    return SEARCH_TOLERANCE if "search" in name else TOLERANCE


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    made = {release: tmp_path_factory.mktemp(release) for release in RELEASES}
    for release, folder in made.items():
        cases(release).write_files(folder)
    return made


@for_each_entry("interface", "starred ")
def test_names_can_be_imported(release, name, promised):
    assert set(promised) <= set(signatures.starred(name))


@for_each_entry("interface", "fields ")
def test_fields(release, name, promised):
    found = [field.name for field in dataclasses.fields(member(name))]
    assert found[: len(promised)] == promised


@for_each_entry("interface", "signature ")
def test_signature(release, name, promised):
    found = [without_address(one) for one in signatures.parameters(member(name))]
    assert positional(found)[: len(positional(promised))] == positional(promised)
    remaining = {entry["name"]: entry for entry in found}
    for old in promised:
        # A parameter that had no default may gain one.
        assert old.items() <= remaining.pop(old["name"]).items()
    for added in remaining.values():
        assert "default" in added or added["kind"].startswith("VAR_"), added


@for_each_entry("options")
def test_options(release, name, promised):
    assert set(promised) <= set(commands.options_of(name))


@for_each_entry("results")
def test_result(release, name, promised, folders, monkeypatch):
    monkeypatch.chdir(folders[release])
    expected = cases(release).CORRECTED.get(name, promised)
    assert_agrees(plain(cases(release).CALLS[name]()), expected, tolerance_of(name))


@for_each_entry("pickles")
def test_stored_object(release, name, promised):
    _, use = cases(release).OBJECTS[name]
    value = pickles.loads((FOLDER / release / "pickles" / f"{name}.pickle").read_bytes())
    assert type(value).__name__ == promised["type"]
    # This reads every field or parameter, and so fails if one that was added since has no value.
    assert repr(value)
    for copy in (value, pickle.loads(pickle.dumps(value))):
        assert_agrees(plain(use(copy)), promised["use"], tolerance_of(name))
