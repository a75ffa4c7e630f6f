"""Classical tests of the global null, to set beside higher criticism.

Each returns a `hcfast.GlobalTestResult`, and takes ``n``, ``scale``, ``axis``, ``keepdims`` and
``nan_policy`` as `hcfast.global_test` does.
"""

from ._applications.comparators import cauchy, fisher, minimum_p, simes, studentised_range, tukey

__all__ = ["cauchy", "fisher", "minimum_p", "simes", "studentised_range", "tukey"]

# A function is pickled by its module and its name, and a pickle must name only public modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
