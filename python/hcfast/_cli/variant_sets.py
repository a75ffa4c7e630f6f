"""The subcommand `sets`."""

import math
import sys
from argparse import Namespace

import numpy as np

import hcfast

from .._io.messages import Note
from .._null.estimates import Estimates
from .._null.monte_carlo import CONFIDENCE
from .messages import show, show_notes
from .output import Picture
from .report import LogProbability, Report, Row

# The options that are arguments of the function under the same name.
PASSED_OPTIONS = (
    *("regions", "window", "flank", "stat", "rtol", "workers"),
    *("column", "scale", "where", "na", "sheet", "pool", "genomic_control", "encoding"),
)
# The readable table leaves these out, so that it fits a screen.
DETAILS = ("chromosome", "start", "end", "log_pvalue", "method")


def sets(options: Namespace) -> Report:
    """Test genes or windows, from summary statistics and a reference panel."""
    picture = Picture(options.plot, (12, 4.2)) if options.plot else None
    result = hcfast.variant_set_test(
        options.sumstats,
        options.ld,
        rng=options.seed,
        progress=sys.stderr.isatty(),
        **{name: getattr(options, name) for name in PASSED_OPTIONS},
    )
    # The warnings have been shown as they arose.
    show_notes([note for note in result.notes if isinstance(note, Note) and not note.is_warning])
    _show_summary(result)
    if picture is not None and result.n.any():
        left, right = picture.figure.subplots(1, 2, width_ratios=(2, 1))
        picture.plot.manhattan(result, ax=left)
        picture.plot.qq(
            result.log_pvalue, scale="log", nan_policy="omit", inflation=False, ax=right
        )
        picture.save()
    return Report(_rows(result), is_list=True, details=DETAILS)


def _show_summary(result: "hcfast.VariantSetResult") -> None:
    counts = ", ".join(f"{count:,} {kind}" for kind, count in result.variants.items())
    inflation = "" if result.inflation is None else f"; inflation λ = {result.inflation:.4g}"
    show(f"variants: {counts}{inflation}")
    tested = np.count_nonzero(result.n)
    show(f"sets: {tested:,} tested, {len(result.n) - tested:,} with no variants")


def _rows(result: "hcfast.VariantSetResult") -> list[Row]:
    columns = {name: values.tolist() for name, values in result.to_dict().items()}
    logs = {
        "pvalue": result.log_pvalue,
        "bonferroni": result.log_bonferroni,
        "fdr": result.log_fdr,
        "best_pvalue": result.log_best_pvalue,
    }
    for name, values in logs.items():
        columns[name] = [LogProbability(log) for log in values.tolist()]
    # Only an interval from splitting can be too small for doubles.
    is_deep = result.log_pvalue < math.log(sys.float_info.min) / 2
    if is_deep.any():
        deep = Estimates(result.log_pvalue[is_deep], result.log_pvalue_error[is_deep])
        for index, low, high in zip(
            np.flatnonzero(is_deep), *deep.log_interval(CONFIDENCE), strict=True
        ):
            columns["pvalue_low"][index] = LogProbability(float(low))
            columns["pvalue_high"][index] = LogProbability(float(high))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
