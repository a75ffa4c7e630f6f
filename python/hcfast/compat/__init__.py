"""Stand-ins for other packages: `multitest` and `crossprob`."""

from . import crossprob, multitest

__all__ = ["crossprob", "multitest"]
