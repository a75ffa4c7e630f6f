"""The entry point of the command line."""

import os
import sys


def main() -> int:
    # No command needs BLAS, whose threads spin for a tenth of a second after NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from . import _cli

    return _cli.main()


if __name__ == "__main__":
    sys.exit(main())
