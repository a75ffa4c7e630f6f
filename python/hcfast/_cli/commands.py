"""The subcommands. Each returns its rows, and whether there can be more than one."""

import math
from argparse import Namespace
from typing import Any

import numpy as np

import hcfast

from .._base.scales import Scale, to_log
from .report import LogProbability, Row
from .table import Table, read_table


def _settings(options: Namespace) -> dict[str, Any]:
    settings = {name: getattr(options, name) for name in ("k0", "k1", "workers")}
    if options.command != "power":
        if (
            options.correlation
            and not options.sides
            and getattr(options, "scale", None) not in ("z", "abs_z")
        ):
            raise ValueError("--correlation needs --sides, to say how the p-values were formed")
        for name in ("method", "correlation", "replicates"):
            settings[name] = getattr(options, name)
        settings.update(rng=options.seed, **({"sides": options.sides} if options.sides else {}))
    return settings


def _name(options: Namespace) -> str:
    return options.stat if isinstance(options.stat, str) else f"phi:{options.stat.s:g}"


def _at_level(options: Namespace, threshold: float, alpha: float) -> Row:
    """The keys that every JSON object has, for a critical value."""
    if not options.json:
        return {}
    return {
        "statistic": threshold,
        "pvalue": alpha,
        "log_pvalue": math.log(alpha) if alpha else -math.inf,
    }


def _plot(table: Table, options: Namespace) -> None:
    plot = hcfast.plot  # Its import explains a missing Matplotlib.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 5), layout="constrained")
    plot.qq(table.values, scale=table.scale, n=options.n, ax=figure.subplots())
    figure.savefig(options.plot, dpi=150)


def test(options: Namespace) -> tuple[list[Row], bool]:
    """Test the p-values in a file."""
    settings, table = _settings(options), read_table(options)
    grouped = table.codes is not None
    try:
        result = hcfast.global_test(
            table.values,
            options.stat,
            n=options.n,
            scale=table.scale,
            groups=table.codes,
            **settings,
        )
    except ValueError as error:
        message, found, code = str(error).rpartition(" (in the group ")
        raise ValueError(
            f"{message}{found}{table.labels[int(code[:-1])]!r})" if found else code
        ) from None
    if options.plot:
        _plot(table, options)

    rows = []
    columns = {name: np.atleast_1d(values).tolist() for name, values in result.to_dict().items()}
    for i, (k, threshold) in enumerate(zip(columns["k"], columns["threshold"], strict=True)):
        if k and threshold < 1e-300:
            values = table.values[table.codes == i] if grouped else table.values
            threshold = LogProbability(
                np.partition(to_log(values, Scale(table.scale)), k - 1)[k - 1]
            )
        row: Row = {"group": table.labels[i]} if grouped else {}
        row.update(stat=_name(options), statistic=columns["statistic"][i])
        row.update(
            pvalue=LogProbability(columns["log_pvalue"][i]), log_pvalue=columns["log_pvalue"][i]
        )
        row.update(
            {name: columns[name][i] for name in ("pvalue_low", "pvalue_high") if name in columns}
        )
        row.update(k=k, threshold=threshold, n=columns["n"][i], method=result.method)
        rows.append(row if grouped else {**row, "column": table.name, "missing": table.missing})
    return rows, grouped


def pvalue(options: Namespace) -> tuple[list[Row], bool]:
    """Give the p-value of a statistic."""
    null = hcfast.null_distribution(options.stat, options.n, **_settings(options))
    pairs = zip(options.statistic, null.logsf(options.statistic).tolist(), strict=True)
    rows: list[Row] = [
        {
            "stat": _name(options),
            "statistic": b,
            "pvalue": LogProbability(log),
            "log_pvalue": log,
            "n": null.n,
            "method": null.method,
        }
        for b, log in pairs
    ]
    return rows, len(rows) > 1


def critical(options: Namespace) -> tuple[list[Row], bool]:
    """Give the critical value of a level."""
    null = hcfast.null_distribution(options.stat, options.n, **_settings(options))
    pairs = zip(options.alpha, null.isf(options.alpha).tolist(), strict=True)
    rows: list[Row] = [
        {
            "stat": _name(options),
            "alpha": alpha,
            "critical_value": b,
            "n": null.n,
            "method": null.method,
            **_at_level(options, b, alpha),
        }
        for alpha, b in pairs
    ]
    return rows, len(rows) > 1


def power(options: Namespace) -> tuple[list[Row], bool]:
    """Give the exact power against a sparse normal mixture, or the effect that reaches a power."""
    values = {name: getattr(options, name) for name in ("fraction", "shift", "power")}
    unknown = [name for name, value in values.items() if value is None]
    if len(unknown) != 1:
        raise ValueError("give exactly two of --fraction, --shift and --power")
    null = hcfast.null_distribution(options.stat, options.n, **_settings(options))
    model = hcfast.models.NormalMixture(options.fraction or 0, options.shift or 0, options.sides)
    if options.power is None:
        values["power"] = null.power(model, options.alpha)
    else:
        values[unknown[0]] = null.smallest_effect(
            model, unknown[0], power=options.power, alpha=options.alpha
        )
    return [
        {
            "stat": _name(options),
            **values,
            "alpha": options.alpha,
            "n": null.n,
            "sides": options.sides,
            **_at_level(options, null.isf(options.alpha), options.alpha),
        }
    ], False
