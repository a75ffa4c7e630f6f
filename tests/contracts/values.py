"""Turns results into plain data, and compares them with the recorded data."""

import dataclasses
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

RECORDED = Path(__file__).parent / "recorded"

# Processors differ in the last digits, and a root search magnifies the difference.
TOLERANCE = 1e-9
# For results that come from a numerical search or integral that stops early.
SEARCH_TOLERANCE = 1e-5


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))


def plain(value):
    """`value` as the dictionaries, lists and scalars that JSON can hold."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        # A result that has no interval may gain one.
        if fields.get("pvalue_interval") is None:
            fields.pop("pvalue_interval", None)
        return plain(fields)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Decimal):
        return str(value)
    return value


def assert_kept(found, promised, tolerance=TOLERANCE, place="result"):
    """`found` must equal `promised`, except that its dictionaries may have further keys."""
    if isinstance(promised, dict):
        for key, item in promised.items():
            assert key in found, f"{place} lacks {key!r}"
            assert_kept(found[key], item, tolerance, f"{place}[{key!r}]")
        return
    assert type(found) is type(promised), f"{place} is {found!r}, and was {promised!r}"
    if isinstance(promised, list):
        assert len(found) == len(promised), f"{place} has another length"
        for i, item in enumerate(promised):
            assert_kept(found[i], item, tolerance, f"{place}[{i}]")
    elif isinstance(promised, float):
        assert found == pytest.approx(promised, rel=tolerance, abs=0, nan_ok=True), place
    else:
        assert found == promised, place
