"""GWAS-VCF, Parquet and workbooks."""

import datetime
import gzip
import io
import math
import sys

import numpy as np
import pytest
from support import CASES, close
from tables import as_parquet, as_workbook, as_zip

VCF_HEADER = "##fileformat=VCFv4.2\n" + '##contig=<ID=1,length=5,note="p, P">\n' * 500
VCF_HEADER += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"


def vcf(traits, *rows):
    return (
        VCF_HEADER + traits + "\n" + "".join(f"1\t5\t1:5:A\tA\tC\t.\t.\t.\t{row}\n" for row in rows)
    )


def test_a_vcf_finds_lp_by_the_keys_of_each_row(read):
    content = vcf("ieu-a-2", "ES:SE:LP:ID\t1:2:0.3:rs1", "ES:LP\t1:400", "ES\t1", "ES:LP\t1:.")
    column = read(gzip.compress(content.encode()))
    assert (column.values.tolist(), column.missing) == ([0.3, 400], 2)
    assert (column.name, column.scale) == ("ieu-a-2", "neglog10")


def test_a_vcf_of_several_traits(read, refusal):
    content = vcf("bmi\theight", "ES:LP\t1:0.3\t1:0.4")
    assert "'bmi' (column 10), 'height' (column 11)" in str(refusal(content))
    assert read(content, column="height", where="CHROM=1").values.tolist() == [0.4]
    assert "names a trait: 'bmi', 'height'" in str(refusal(content, column="POS"))
    assert "no p-value column" in str(refusal(vcf("person", "GT\t0/1")))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_parquet_keeps_every_bit(kind, read, rng):
    p = rng.random(70_000).astype(kind)
    content = as_parquet({"list": [[1]] * len(p), "p": p}, row_group_size=30_000)
    np.testing.assert_array_equal(read(content).values, p)


def test_parquet_is_filtered_grouped_and_checked_like_text(read, refusal):
    columns = {
        "gene": ["#a", 'b,"c', "d", None, "e"],
        "chrom": [1, 1, 1, 1, 2],
        "pval": ["1e-400", "0.5", None, "0.1", "7"],
    }
    content = as_parquet(columns)
    column = read(as_zip({"a.parquet": content}), by="gene", where={"chrom": 1})
    assert column.values.tolist() == close([-400 * math.log(10), math.log(0.5)], 1e-14)
    assert (column.labels.tolist(), column.missing) == (["#a", 'b,"c'], 2)
    assert "row 5: 7 is outside [0, 1]" in str(refusal(content))
    assert "truncated or damaged" in str(refusal(content[:-20]))
    assert "column TEST mixes" in str(refusal(as_parquet({"TEST": ["ADD", "AGE"], "P": [0.1, 1]})))


def test_parquet_without_its_library_says_how_to_install_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "hcfast._io.formats.parquet", raising=False)
    with pytest.raises(ImportError, match=r"pip install 'hcfast\[parquet\]'"):
        read(b"PAR1\x15\x04")


def test_a_sheet_as_people_lay_it_out(read, refusal):
    rows = [
        ["Table S2, 2024"],
        [],
        [None, "Gene", "Chr", "P value\n(two-sided)"],
        [None, datetime.date(2020, 9, 2), 1, 0.1 + 0.25],
        [None, 'the "b" gene', 1, "1e-5"],
        [None, "c", 1, None],
        [None, "d", 2, "<0.001"],
    ]
    content = as_workbook({"Legend": [["See the methods"]], "Empty": [], "S2": rows})
    column = read(content, where="Chr=1")
    assert (column.values.tolist(), column.missing) == ([0.35, 1e-5], 1)
    assert "line 7: '<0.001' is censored" in str(refusal(content))


def test_a_workbook_of_several_tables(read, refusal):
    content = as_workbook({"liver": [["p"], [0.1]], "ages": [["age"], [5]], "lung": [["p"], [0.2]]})
    assert "may hold the p-values: 'liver', 'lung'; choose with `sheet`" in str(refusal(content))
    assert read(content, sheet="LUNG").values == read(content, sheet=3).values == [0.2]
    assert "choose from 'liver', 'ages', 'lung'" in str(refusal(content, sheet="heart"))


def changed_workbook(rows, change):
    book = pytest.importorskip("openpyxl").load_workbook(io.BytesIO(as_workbook({"S": rows})))
    change(book["S"])
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def test_a_merged_label_serves_all_its_rows_but_a_merged_pvalue_counts_once(read):
    def merge(sheet):
        for cells in ("A2:A4", "B2:B3"):
            sheet.merge_cells(cells)

    content = changed_workbook([["chr", "p"], [7, 0.1], [], [None, 0.3], [8, 0.4]], merge)
    column = read(content, by="chr")
    assert (column.values.tolist(), column.labels.tolist()) == ([0.1, 0.3, 0.4], ["7", "7", "8"])


def test_columns_of_a_sheet_count_from_a(read):
    assert read(as_workbook({"S": [[None, 0.1, 0.2]] * 3}), column=2).values.tolist() == [0.1] * 3
    assert read(as_workbook({"S": [[None, "score"], [None, 0.1]]})).values.tolist() == [0.1]


def test_a_hidden_sheet_is_read_only_by_name(read):
    content = (CASES / "hidden.xlsx").read_bytes()
    assert len(read(content, sheet="old").values) == 20


def test_formulas_without_results_matter_only_in_the_column_that_is_read(read, refusal):
    content = as_workbook({"S": [["p", "twice"], [0.1, "=2*A2"], [0.2, "=2*A3"]]})
    assert read(content).values.tolist() == [0.1, 0.2]
    assert "never been calculated" in str(refusal(content, column="twice"))


def test_parquet_with_raw_bytes(read):
    column = read(as_parquet({"g": [b"a", b"b"], "h": [b"\xff", None], "p": [0.1, 0.2]}), by="g")
    assert column.labels.tolist() == ["a", "b"]


def test_parquet_of_too_many_equal_rows_is_refused(refusal):
    assert "expands past the limit" in str(refusal(as_parquet({"p": np.full(4_000_000, 0.5)})))
