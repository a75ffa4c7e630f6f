"""Methods for other kinds of data that build on the tests, each in a folder of its own.

A folder holds the public interface and everything that both engines share. Where a step needs Rust
or an intricate algorithm, the folder has it twice: `fast.py` serves `hcfast`, and `plain.py` serves
`hcfast.reference`, straight from the paper's formulas and without the extension. The two modules
list the same names in `__all__`, with the same signatures, and `fast.py` documents them.
"""

from functools import cache
from importlib import import_module
from typing import Any

from .._engine.protocol import Engine

# Even a repeated import takes microseconds, which shows in the test of a short vector.
_imported = cache(import_module)


def fast_or_plain(engine: Engine, folder: str) -> Any:
    """Returns the module `fast` of an application's folder, or `plain` for the reference engine.

    The module is imported on first use, so the reference never loads the extension.
    """
    twin = "plain" if engine.package == "hcfast.reference" else "fast"
    return _imported(f"{__name__}.{folder}.{twin}")
