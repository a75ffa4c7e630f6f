"""The reference backend: the names of `hcfast._native`, in plain Python."""

from .._base.sets import factorise_objects as factorise
from .applications import (
    criticism_by_runs,
    pooled_maximum,
    robust_moments,
    scan_intervals,
    top_sums,
)
from .crossing import band_probability, binomial_tail, steck_digits
from .null import Null, calibrate, confidence_band, families
from .statistics import tabulate

__all__ = [
    "PACKAGE",
    "Null",
    "band_probability",
    "binomial_tail",
    "calibrate",
    "confidence_band",
    "criticism_by_runs",
    "factorise",
    "families",
    "pooled_maximum",
    "robust_moments",
    "scan_intervals",
    "steck_digits",
    "tabulate",
    "top_sums",
]

PACKAGE = "hcfast.reference"
