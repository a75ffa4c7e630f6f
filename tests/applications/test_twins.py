"""What holds for every application: its fast module and its plain twin can stand for each other."""

import inspect
from importlib import import_module

import pytest


def offered(module):
    members = {name: getattr(module, name) for name in module.__all__}
    return {
        name: inspect.signature(member) if inspect.isfunction(member) else None
        for name, member in members.items()
    }


@pytest.mark.parametrize(
    "folder", ["classifier", "comparators", "order_threshold", "scan", "thresholded"]
)
def test_twins_have_the_same_signatures(folder):
    fast, plain = (
        import_module(f"hcfast._applications.{folder}.{twin}") for twin in ("fast", "plain")
    )
    assert offered(fast) == offered(plain)
