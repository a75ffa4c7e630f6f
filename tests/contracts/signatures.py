"""Describes the public names of hcfast as plain data."""

import dataclasses
import inspect
from importlib import import_module

MODULES = [
    "hcfast",
    "hcfast.classify",
    "hcfast.comparators",
    "hcfast.compat",
    "hcfast.compat.crossprob",
    "hcfast.compat.multitest",
    "hcfast.models",
    "hcfast.plot",
    "hcfast.reference",
    "hcfast.reference.classify",
    "hcfast.reference.comparators",
]

# Public, but left out of `import *`: most of these need an optional extra.
_OPTIONAL = ["HigherCriticismClassifier", "classify", "compat", "plot"]
UNSTARRED = {"hcfast": [*_OPTIONAL, "reference"], "hcfast.reference": _OPTIONAL}


def starred(module):
    """The names that `from module import *` gives."""
    names = {}
    exec(f"from {module} import *", names)
    return sorted(set(names) - {"__builtins__"})


def parameters(function):
    described = []
    for parameter in inspect.signature(function).parameters.values():
        entry = {"name": parameter.name, "kind": parameter.kind.name}
        if parameter.default is not parameter.empty:
            entry["default"] = repr(parameter.default)
        described.append(entry)
    return described


def own_methods(cls):
    """The public methods, but for those that scikit-learn supplies."""
    return [
        name
        for name, member in inspect.getmembers(cls, inspect.isroutine)
        if not name.startswith("_") and member.__module__.startswith("hcfast")
    ]


def describe_module(name):
    module = import_module(name)
    stars = starred(name)
    signatures = {}
    fields = {}
    for public in stars + UNSTARRED.get(name, []):
        member = getattr(module, public)
        if inspect.ismodule(member):
            continue
        # The constructor of NullDistribution takes private types.
        if public != "NullDistribution":
            signatures[public] = parameters(member)
            if dataclasses.is_dataclass(member):
                fields[public] = [field.name for field in dataclasses.fields(member)]
        if inspect.isclass(member):
            for method in own_methods(member):
                signatures[f"{public}.{method}"] = parameters(getattr(member, method))
    return {"starred": stars, "signatures": signatures, "fields": fields}
