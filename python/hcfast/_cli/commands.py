"""The subcommands. The docstring of each is its help."""

import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np

import hcfast

from .._base.errors import SetError
from .._base.scales import Scale, to_log
from .._io.reader import PValueColumn, read_pvalues
from .report import Form, LogProbability, Report, Row, show_notes

# A smaller p-value may have lost digits as a double, and is printed from its logarithm.
LEAST_PLAIN_THRESHOLD = 1e-300


def _common_arguments(options: Namespace) -> dict[str, Any]:
    return {"k0": options.k0, "k1": options.k1, "workers": options.workers}


def _calibration_arguments(options: Namespace, scale: Scale | None = None) -> dict[str, Any]:
    # The scale of z scores says by itself how many sides the tests have.
    sides_are_known = options.sides is not None or scale in (Scale.Z, Scale.ABS_Z)
    if options.correlation and not sides_are_known:
        raise ValueError("--correlation needs --sides, to say how the p-values were formed")
    arguments = {
        "method": options.method,
        "correlation": options.correlation,
        "replicates": options.replicates,
        "rng": options.seed,
    }
    if options.sides is not None:
        arguments["sides"] = options.sides
    return arguments


def _calibrated_null(options: Namespace) -> "hcfast.NullDistribution":
    arguments = _common_arguments(options) | _calibration_arguments(options)
    return hcfast.null_distribution(options.stat, options.n, **arguments)


def _stat_name(options: Namespace) -> str:
    """The statistic as it is written after --stat."""
    return options.stat if isinstance(options.stat, str) else f"phi:{options.stat.s:g}"


def _standard_json_keys(critical_value: float, alpha: float) -> Row:
    """Every JSON object has these keys. Where nothing is tested they describe a critical value."""
    return {
        "statistic": critical_value,
        "pvalue": alpha,
        "log_pvalue": math.log(alpha) if alpha else -math.inf,
    }


def _save_plot(column: PValueColumn, n: int | None, path: str) -> None:
    # This comes first, because its import explains a missing Matplotlib.
    plot = hcfast.plot
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 5), layout="constrained")
    plot.qq(column.values, scale=column.scale.value, n=n, ax=figure.subplots())
    figure.savefig(path, dpi=150)


def _pvalue_at_rank(column: PValueColumn, group: int, k: int) -> LogProbability:
    values = column.values if column.codes is None else column.values[column.codes == group]
    logs = to_log(values, column.scale)
    return LogProbability(np.partition(logs, k - 1)[k - 1])


def _test_rows(result: "hcfast.GlobalTestResult", column: PValueColumn, stat: str) -> list[Row]:
    """A row for each set that was tested."""
    fields = {name: np.atleast_1d(values).tolist() for name, values in result.to_dict().items()}
    rows = []
    for i, k in enumerate(fields["k"]):
        threshold = fields["threshold"][i]
        if k > 0 and threshold < LEAST_PLAIN_THRESHOLD:
            threshold = _pvalue_at_rank(column, i, k)
        row: Row = {
            "stat": stat,
            "statistic": fields["statistic"][i],
            "pvalue": LogProbability(fields["log_pvalue"][i]),
            "log_pvalue": fields["log_pvalue"][i],
        }
        if result.pvalue_interval is not None:
            row["pvalue_low"] = fields["pvalue_low"][i]
            row["pvalue_high"] = fields["pvalue_high"][i]
        row.update(k=k, threshold=threshold, n=fields["n"][i], method=result.method)
        rows.append(row)
    return rows


def test(options: Namespace) -> Report:
    """Test the p-values in a file."""
    scale = None if options.scale is None else Scale(options.scale)
    arguments = _common_arguments(options) | _calibration_arguments(options, scale)
    column = read_pvalues(
        options.file,
        column=options.column,
        scale=scale,
        by=options.by,
        where=options.where,
        encoding=options.encoding,
        workers=options.workers,
        progress=sys.stderr.isatty(),
    )
    show_notes(column.notes)
    arguments.update(n=options.n, scale=column.scale.value, groups=column.codes)
    try:
        result = hcfast.global_test(column.values, options.stat, **arguments)
    except SetError as error:
        if column.codes is None:
            raise
        # The test knows each group only by its code.
        raise ValueError(f"{error.reason} (in the group {column.labels[error.label]!r})") from None
    if options.plot:
        _save_plot(column, options.n, options.plot)

    rows = _test_rows(result, column, _stat_name(options))
    if column.codes is None:
        rows[0].update(column=column.name, missing=column.missing)
        return Report(rows, is_list=False)
    labelled = zip(column.labels, rows, strict=True)
    return Report([{"group": label, **row} for label, row in labelled], is_list=True)


def pvalue(options: Namespace) -> Report:
    """Give the p-value of a statistic."""
    null = _calibrated_null(options)
    log_pvalues = null.logsf(options.statistic).tolist()
    rows: list[Row] = [
        {
            "stat": _stat_name(options),
            "statistic": statistic,
            "pvalue": LogProbability(log_pvalue),
            "log_pvalue": log_pvalue,
            "n": null.n,
            "method": null.method,
        }
        for statistic, log_pvalue in zip(options.statistic, log_pvalues, strict=True)
    ]
    return Report(rows, is_list=len(rows) > 1)


def critical(options: Namespace) -> Report:
    """Give the critical value of a level."""
    null = _calibrated_null(options)
    critical_values = null.isf(options.alpha).tolist()
    rows = []
    for alpha, critical_value in zip(options.alpha, critical_values, strict=True):
        row: Row = {
            "stat": _stat_name(options),
            "alpha": alpha,
            "critical_value": critical_value,
            "n": null.n,
            "method": null.method,
        }
        if options.form is Form.JSON:
            row |= _standard_json_keys(critical_value, alpha)
        rows.append(row)
    return Report(rows, is_list=len(rows) > 1)


def power(options: Namespace) -> Report:
    """Give the exact power against a sparse normal mixture, or the effect that reaches a power."""
    quantities = {"fraction": options.fraction, "shift": options.shift, "power": options.power}
    left_out = [name for name, value in quantities.items() if value is None]
    if len(left_out) != 1:
        raise ValueError("give exactly two of --fraction, --shift and --power")
    [unknown] = left_out

    null = hcfast.null_distribution(options.stat, options.n, **_common_arguments(options))
    # The search for an effect ignores the model's own value of it, so 0 will do.
    model = hcfast.models.NormalMixture(options.fraction or 0, options.shift or 0, options.sides)
    if unknown == "power":
        quantities[unknown] = null.power(model, options.alpha)
    else:
        quantities[unknown] = null.smallest_effect(
            model, unknown, power=options.power, alpha=options.alpha
        )

    row: Row = {
        "stat": _stat_name(options),
        **quantities,
        "alpha": options.alpha,
        "n": null.n,
        "sides": options.sides,
    }
    if options.form is Form.JSON:
        row |= _standard_json_keys(null.isf(options.alpha), options.alpha)
    return Report([row], is_list=False)
