"""Every public name is in the API reference, with a docstring that is complete."""

import importlib
import inspect
import re
from functools import cached_property

import hcfast
import pytest
from support import ROOT

MODULES = [
    "",
    ".classify",
    ".comparators",
    ".compat.crossprob",
    ".compat.multitest",
    ".models",
    ".plot",
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module("hcfast" + suffix) for suffix in MODULES)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
METHODS = {
    method.__qualname__: method
    for owner in filter(inspect.isclass, PUBLIC.values())
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_") and not isinstance(method, cached_property)
    if method.__module__.startswith("hcfast")
}


def page(name):
    return " ".join((ROOT / "docs" / name).read_text(encoding="utf-8").split())


def sections(item):
    _, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(item))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names in a section that have a description under them."""
    heads = re.findall(r"^(\S.*)\n    \S", section, re.M)
    return {name.lstrip("*") for head in heads for name in head.split(" : ")[0].split(", ")}


def parameters(item):
    return {name for name in inspect.signature(item).parameters if name[0] != "_"} - {"self"}


def is_result(item):
    """Whether it is a class that users get from a function, and never call."""
    return inspect.isclass(item) and "Parameters" not in sections(item)


@pytest.mark.parametrize("name", [*PUBLIC, *METHODS])
def test_a_docstring_describes_each_parameter_and_the_result(name):
    item = (PUBLIC | METHODS)[name]
    found = sections(item)
    if is_result(item):
        assert parameters(item) <= described(found["Attributes"])
    else:
        assert parameters(item) == described(found.get("Parameters", ""))
    assert inspect.isclass(item) or "\n    " in found["Returns"]


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if not is_result(item)])
def test_a_docstring_cites_the_bibliography(name):
    for work in sections(PUBLIC[name])["References"].split("\n\n"):
        assert " ".join(work.split()) in page("bibliography.md")


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"\w+", page("api.md")))
    assert {name.rpartition(".")[2] for name in PUBLIC} <= listed


def test_the_citation_has_the_version():
    assert f"\nversion: {hcfast.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )
