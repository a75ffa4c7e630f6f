"""What each release after the first has added to the promises. Each has a folder, named after its
commit.

The `cases.py` of such a folder is written by hand, and defines:

``write_files(folder)``
    Writes the files that the cases read. The cases run in that folder.
``CALLS``
    A function under each name. Its result is recorded, and must not change. An `Estimate` inside a
    result may change within its error.
``CORRECTED``
    The right result of each call that the release got wrong, with a comment on how it is known.
``OBJECTS``
    A pair under each name: a function that makes an object to pickle, and one that uses it.
``SUBCOMMANDS``
    The subcommands whose options are recorded.

The other files of the folder are written by `record.py`, run against that release.
"""

import json
import math
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from contracts.values import TOLERANCE, assert_kept

FOLDER = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in FOLDER.glob("*/cases.py"))

# Two estimates agree within this many standard errors of their difference. A stated error can be
# too small by a third, and there are many comparisons.
STANDARD_ERRORS = 6
# A vast error would agree with anything. So a new error must be at most twice the recorded one, or
# else at most this, which is 2.5 times the default `rtol`.
HARMLESS_ERROR = 0.25
# A 95% interval is this many standard errors wide.
INTERVAL_WIDTH = 3.92


@dataclass
class Estimate:
    """A simulated number, which another algorithm or seed may change within its error."""

    estimate: float
    standard_error: float

    @classmethod
    def from_interval(cls, estimate, low, high):
        assert low <= estimate <= high
        return cls(estimate, (high - low) / INTERVAL_WIDTH)


def cases(release):
    return import_module(f"{__name__}.{release}.cases")


def recorded(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text(encoding="utf-8"))


def assert_agrees(found, promised, tolerance=TOLERANCE, place="result"):
    """Like `assert_kept`, but an `Estimate` need only be within its error of the recorded one."""
    if isinstance(promised, dict) and "standard_error" in promised:
        new, old = Estimate(**found), Estimate(**promised)
        assert new.standard_error <= max(2 * old.standard_error, HARMLESS_ERROR), (place, new, old)
        allowed = STANDARD_ERRORS * math.hypot(new.standard_error, old.standard_error)
        assert abs(new.estimate - old.estimate) <= allowed + tolerance, (place, new, old)
    elif isinstance(promised, dict):
        for key, item in promised.items():
            assert key in found, f"{place} lacks {key!r}"
            assert_agrees(found[key], item, tolerance, f"{place}[{key!r}]")
    elif isinstance(promised, list) and type(found) is list and len(found) == len(promised):
        for i, item in enumerate(promised):
            assert_agrees(found[i], item, tolerance, f"{place}[{i}]")
    else:
        assert_kept(found, promised, tolerance, place)
