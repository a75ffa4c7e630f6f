"""The data of the recorded calls. NumPy promises never to change the streams of RandomState."""

import numpy as np
from scipy.special import ndtr


def normal(seed, *shape):
    return np.random.RandomState(seed).standard_normal(shape)


# Sixty scores, of which four are signals.
Z = normal(1, 60)
Z[:4] += 2.5
P = ndtr(-Z)
GROUPS = ["b", "a", "c"] * 20
COLUMNS = P.reshape(20, 3)
WITH_NAN = np.append(P, np.nan)
ON_SCALE = {"p": P, "log": np.log(P), "neglog10": -np.log10(P), "z": Z, "abs_z": Z}

LOWER = np.maximum(np.arange(1, 13) / 12 - 0.35, 0)
UPPER = np.minimum(np.arange(12) / 12 + 0.35, 1)

# The correlation of an autoregressive series of 12 scores.
MATRIX = 0.6 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))

# Forty groups of four observations, of which two are shifted.
LAYOUT = normal(2, 40, 4)
LAYOUT[:2] += 1.5

# Thirty sequences, of which five share a raised stretch.
SEQUENCES = normal(3, 30, 80)
SEQUENCES[:5, 30:36] += 2.5

CONTROLS = normal(4, 8, 60)

# Two classes that differ in 30 of 200 features.
CLASSES = np.array(["healthy", "ill"] * 10)
SAMPLES = normal(5, 24, 200)
SAMPLES[1::2, :30] += 3
TRAINING = SAMPLES[:20]
NEW = SAMPLES[20:]
