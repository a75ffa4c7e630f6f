"""Chooses who does the mathematics: the extension, or the reference implementation.

The public functions check arguments and build results, and reach all computation through
`backend`. `hcfast.reference` is those same functions with the other backend in force.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_in_force: ContextVar[ModuleType | None] = ContextVar("backend", default=None)


@cache
def _extension() -> ModuleType:
    return import_module(".native", __package__)


def using(module: ModuleType, home: str, function: Callable[P, T]) -> Callable[P, T]:
    """`function` with another backend, to be published in the module `home`."""

    @wraps(function)
    def twin(*args: P.args, **kwargs: P.kwargs) -> T:
        token = _in_force.set(module)
        try:
            return function(*args, **kwargs)
        finally:
            _in_force.reset(token)

    twin.__module__ = home
    return twin


if TYPE_CHECKING:
    from . import native as backend
else:

    class _Switch:
        def __getattribute__(self, name: str) -> object:
            return getattr(_in_force.get() or _extension(), name)

    backend = _Switch()

__all__ = ["backend", "using"]
