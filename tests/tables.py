"""The content of files, for the tests of the reader and of the command line."""

import io
import math
import sys
import zipfile

import pytest
from support import DIET

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd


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


def as_zip(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def as_parquet(columns, **options):
    parquet = pytest.importorskip("pyarrow.parquet")
    packed = io.BytesIO()
    parquet.write_table(sys.modules["pyarrow"].table(columns), packed, **options)
    return packed.getvalue()


def as_workbook(sheets):
    """`sheets` has the rows of each sheet, under its name."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()
