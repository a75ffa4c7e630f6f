"""An object of every public type, a use for each, and how they are stored."""

import io
import pickle

import hcfast
import numpy as np
from hcfast import reference
from hcfast.compat.multitest import MultiTest
from scipy import stats

from contracts import calls, inputs
from contracts.calls import SIMULATED
from contracts.inputs import P, Z


class _Writer(pickle.Pickler):
    """Stores a SciPy distribution by name, since SciPy's own pickles suit only one version."""

    def persistent_id(self, value):
        if isinstance(value, stats.distributions.rv_frozen):
            return value.dist.name, value.args, value.kwds
        return None


class _Reader(pickle.Unpickler):
    def persistent_load(self, stored):
        name, arguments, options = stored
        return getattr(stats, name)(*arguments, **options)

    def find_class(self, module, name):
        # The arrays were stored by NumPy 2, which renamed this package.
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def dumps(value):
    file = io.BytesIO()
    _Writer(file, protocol=4).dump(value)
    return file.getvalue()


def loads(data):
    return _Reader(io.BytesIO(data)).load()


def _distribution(package, n=12, **options):
    return lambda: package.null_distribution("bj", n, **options)


def _fitted(cls, *arguments):
    return lambda: cls(*arguments).fit(inputs.TRAINING, inputs.CLASSES)


def _itself(value):
    return value


def _tail(null):
    return null.sf(3.0)


# For each file: how its object is made, and what is recorded of it.
OBJECTS = {
    "phi_divergence": (lambda: hcfast.PhiDivergence(1.5), _itself),
    "result": (lambda: hcfast.global_test(P, "bj"), calls.use_table),
    "grouped_result": (
        lambda: hcfast.global_test(P, "bj", groups=inputs.GROUPS, **SIMULATED),
        calls.use_table,
    ),
    "band": (lambda: hcfast.confidence_band(6), calls.use_band),
    "proportion": (lambda: hcfast.proportion_lower_bound(inputs.COLUMNS**2), _itself),
    "scan": (lambda: hcfast.scan(inputs.SEQUENCES, 8), calls.use_table),
    "threshold_test": (lambda: hcfast.order_threshold_test(Z, **SIMULATED), _itself),
    "thresholded": (lambda: hcfast.thresholded_hc(Z), _itself),
    "multitest": (lambda: MultiTest(P), calls.use_multitest),
    "neighbour_classifier": (
        _fitted(hcfast.classify.ThresholdedNeighbourClassifier, 1.0),
        calls.use_classifier,
    ),
    "phi_distribution": (
        lambda: hcfast.null_distribution(hcfast.PhiDivergence(1.5), 12),
        calls.use_distribution,
    ),
}
for _name, _model in calls.MODELS.items():
    _file = _name.lower().replace(" ", "_").replace("-", "_")
    OBJECTS[f"{_file}_model"] = (lambda model=_model: model, calls.use_model)
for _prefix, _package in (("", hcfast), ("reference_", reference)):
    _classifier = _package.HigherCriticismClassifier
    OBJECTS |= {
        f"{_prefix}exact": (_distribution(_package, k0=2, k1=9), _tail),
        f"{_prefix}approximate": (_distribution(_package, 400, method="li-siegmund"), _tail),
        f"{_prefix}simulated": (
            _distribution(_package, **SIMULATED),
            calls.use_simulated_distribution,
        ),
        f"{_prefix}common_correlation": (_distribution(_package, correlation=0.3, sides=2), _tail),
        f"{_prefix}classifier": (_fitted(_classifier), calls.use_criticism),
        f"{_prefix}fixed_classifier": (_fitted(_classifier, (1.0, 2.0)), calls.use_criticism),
    }

# These may be simulated by another algorithm, so only their sampling error is promised.
MATRIX_THRESHOLD = 2.5
MATRIX_OBJECTS = {
    "matrix": _distribution(hcfast, correlation=inputs.MATRIX, sides=2, rng=7),
    "reference_matrix": _distribution(reference, correlation=inputs.MATRIX, replicates=1999, rng=7),
}
