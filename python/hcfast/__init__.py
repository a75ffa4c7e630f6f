"""Exact higher-criticism and Berk-Jones tests, at any n and any depth of tail.

>>> import hcfast
>>> result = hcfast.global_test([0.001, 0.008, 0.039, 0.205, 0.569, 0.94], "bj")
>>> round(result.pvalue, 6)
0.002817
"""

import functools
from collections.abc import Callable

# The exports are listed in `__init__.pyi`, and each is loaded on first use. That keeps the import
# quick, and lets `hcfast.reference` work without the extension.

# `from hcfast import *` leaves these out: they need an optional extra, or repeat the other names.
_NOT_STARRED = {
    "HigherCriticismClassifier",
    "HigherCriticismSelector",
    "classify",
    "compat",
    "plot",
    "reference",
}


@functools.cache
def _exports() -> tuple[Callable[[str], object], list[str]]:
    """The loader and the names. Reading them takes longer than the rest of the import."""
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    return load, [name for name in names if name not in _NOT_STARRED]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from ._core import VERSION

        return VERSION
    load, starred = _exports()
    globals()[name] = starred if name == "__all__" else load(name)
    return globals()[name]


def __dir__() -> list[str]:
    _, starred = _exports()
    return [*starred, "__version__"]
