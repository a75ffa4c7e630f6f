"""Methods for other kinds of data that build on the tests."""

from importlib import import_module
from typing import Any

from .._engine.protocol import Engine


def fast_or_plain(engine: Engine, application: str) -> Any:
    """Returns the module that does an application's heavy work for this engine."""
    package = "reference.applications" if engine.package == "hcfast.reference" else "_engine.native_applications"
    return import_module(f"hcfast.{package}.{application}")
