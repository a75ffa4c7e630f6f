"""The entry point of the command line."""

import gc
import os
import sys


def main() -> int:
    # No command needs BLAS, whose threads spin for a tenth of a second after NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make many objects and no garbage, which collecting would only scan, again at exit.
    gc.disable()
    from . import _cli

    gc.freeze()
    gc.enable()
    return _cli.main()


if __name__ == "__main__":
    sys.exit(main())
