"""The text of tables, for the tests of the reader and of the command line."""

import math

from support import DIET


def table(header, row, p=DIET):
    """A line for each p-value, by the template `row`.

    It may use {i} for the row's number, {p} for the p-value, {log} for -log10 p, and {c} for the
    p-value with a decimal comma.
    """
    lines = (
        row.format(i=i + 1, p=x, log=-math.log10(x), c=str(x).replace(".", ",")) + "\n"
        for i, x in enumerate(p)
    )
    return header + "".join(lines)


CSV = table("gène,pvalue,padj\n", "g{i},{p},0.9")
