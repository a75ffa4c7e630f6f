"""The entry point of the command line."""

import gc
import os
import sys


def main() -> int:
    # No command needs BLAS, whose threads spin for a tenth of a second after NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports create many objects but no garbage. Freezing those objects saves the collector
    # from scanning them, both now and at exit.
    gc.disable()
    from . import _cli

    gc.freeze()
    gc.enable()
    return _cli.main()


if __name__ == "__main__":
    sys.exit(main())
