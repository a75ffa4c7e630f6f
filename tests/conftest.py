import os

# The idle threads of NumPy's BLAS spin, which takes time from the tests in other processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(2026)
