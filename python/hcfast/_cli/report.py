"""Results as readable text, JSON or a table."""

import csv
import io
import json
import math
import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias


@dataclass(frozen=True)
class LogProbability:
    log: float


Value: TypeAlias = str | int | float | LogProbability
Row: TypeAlias = dict[str, Value]

# Labels that a spreadsheet would run as a formula, or make into a number, a date or a truth value.
# Plain whole numbers, such as chromosomes, come through unchanged and are left alone.
_MONTH = "(jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)"
_NOT_TEXT = re.compile(
    rf"\s*[=+\-@'].*|(?![1-9]\d{{0,10}}$|0$)[\d.,/:%\- ]+(e[+-]?\d+)?"
    rf"|{_MONTH}[-/ ]?\d+|\d+[-/ ]?{_MONTH}|true|false",
    re.IGNORECASE | re.DOTALL,
)


def note(message: str) -> None:
    print(f"hcfast: {message}", file=sys.stderr)


def _number(value: int | float | LogProbability, digits: int | None) -> str:
    """To `digits` significant digits, or in full."""
    if isinstance(value, LogProbability):
        if not -math.inf < value.log < -700:
            return _number(math.exp(value.log), digits)
        power = Decimal(value.log) / Decimal(10).ln()
        exponent = math.floor(power)
        # The logarithm fixes only so many digits.
        known = max(min(digits or 12, 14 - len(str(-exponent))), 1)
        mantissa, _, carry = f"{10 ** float(power - exponent):.{known - 1}e}".partition("e")
        return f"{float(mantissa):.{known}g}e{exponent + int(carry)}"
    return repr(value) if digits is None or isinstance(value, int) else f"{value:.{digits}g}"


def _json(value: Value) -> str:
    """JSON has numbers of any size, but no infinity."""
    if isinstance(value, str):
        return json.dumps(value)
    text = _number(value, None)
    return {"inf": '"Infinity"', "-inf": '"-Infinity"', "nan": "null"}.get(text, text)


def _cell(value: Value) -> str:
    if not isinstance(value, str):
        return _number(value, None)
    return f"'{value}" if _NOT_TEXT.fullmatch(value) else value


def _readable(value: Value) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    return _number(value, 5)


def render(rows: list[Row], many: bool, form: str) -> str:
    if form == "json":
        objects = [
            "{" + ", ".join(f'"{key}": {_json(value)}' for key, value in row.items()) + "}"
            for row in rows
        ]
        return "[\n" + ",\n".join(objects) + "\n]\n" if many else objects[0] + "\n"
    if form == "tsv":
        table = io.StringIO()
        writer = csv.writer(table, delimiter="\t", lineterminator="\n")
        writer.writerows([list(rows[0]), *(map(_cell, row.values()) for row in rows)])
        return table.getvalue()
    lines = [list(rows[0]), *([*map(_readable, row.values())] for row in rows)]
    lines = lines if many else [list(pair) for pair in zip(*lines, strict=True)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
