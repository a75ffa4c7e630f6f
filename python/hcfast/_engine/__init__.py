"""Which engine a public function uses.

Each public function calls `chosen_engine` once, and passes the engine on as an argument. The
functions of `hcfast.reference` are the same ones, wrapped so that they choose the plain engine.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from .protocol import Engine

P = ParamSpec("P")
T = TypeVar("T")

_requested: ContextVar[Engine | None] = ContextVar("engine", default=None)


@cache
def _native_engine() -> Engine:
    # Imported on first use, so that `hcfast.reference` works without the extension.
    from .native import NativeEngine

    return NativeEngine()


def chosen_engine() -> Engine:
    return _requested.get() or _native_engine()


def using(engine: Engine, module: str, function: Callable[P, T]) -> Callable[P, T]:
    """A public function with another engine, to be published in `module`."""

    @wraps(function)
    def twin(*args: P.args, **kwargs: P.kwargs) -> T:
        token = _requested.set(engine)
        try:
            return function(*args, **kwargs)
        finally:
            _requested.reset(token)

    twin.__module__ = module
    return twin
