"""Sets from headed tables, annotations and lists; flanks and exclusions; the unused rows."""

import gzip

import hcfast
import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from scipy import linalg
from tables import as_parquet, as_workbook

# The example has a variant every 5,000 bases: v1 to v100 on chromosome 1, and the rest on 2.
HEADED = {
    "UCSC": ("#bin\tchrom\ttxStart\ttxEnd\tname2\n1\tchr2\t5000\t20000\tA\n", "from 0"),
    "GenomicRanges": (
        '"seqnames","start","end","width","gene"\n"2",5001,20000,15000,"A"\n',
        "from 1",
    ),
    "R's row names": ("chr start end gene\n1 2 5001 20000 A\n", "from 1"),
    "a title": ("Table 2\n\nGene;Chr;Start;Stop\nA;2;5.001;20.000\n", "from 1"),
    "grouped thousands": ('gene,chr,start,end\nA,2,"5,001","20,000"\n', "from 1"),
    "an unusual label": ("chrom start end what\n2 5000 20000 A\n", "from 0"),
}


def the_region(result):
    return result.labels[0], result.start[0], result.end[0], result.n[0]


@pytest.mark.parametrize("kind", HEADED)
def test_a_header_names_the_columns_and_a_note_the_counting(kind, tested):
    text, counting = HEADED[kind]
    result = tested(regions=text)
    assert the_region(result) == ("A", 5001, 20000, 3)
    assert f"count bases {counting}" in result.notes[0]


def test_regions_in_every_format(study, tmp_path):
    columns = {"gene": ["A"], "chr": [2], "start": [5001], "end": [20000]}
    text = pd.DataFrame(columns).to_csv(index=False)
    rows = [list(columns), [cells[0] for cells in columns.values()]]
    contents = [
        as_parquet(columns),
        as_workbook({"S": [[None, *row] for row in rows], "Empty": []}),
        text.encode("utf-16"),
        gzip.compress(text.encode()),
    ]
    givens = [pd.DataFrame(columns), pd.DataFrame(columns).set_index("gene")]
    for index, content in enumerate(contents):
        givens.append(tmp_path / f"regions{index}")
        givens[-1].write_bytes(content)
    for given in givens:
        result = hcfast.variant_set_test(f"{study}.tsv", study, regions=given, rtol=0.5)
        assert the_region(result) == ("A", 5001, 20000, 3)
    with pytest.warns(UserWarning, match="several regions are named 'A'"):
        assert len(hcfast.variant_set_test(f"{study}.tsv", study, regions=givens[:2]).n) == 2


def test_the_user_can_name_the_columns_of_regions(tested):
    text = "wo bis von wer\n2 20000 5000 A\n"
    roles = {"region_chromosome": "wo", "end": "bis"}
    assert the_region(tested(regions=text, column={**roles, "bed_start": "von"}))[1] == 5001
    assert the_region(tested(regions=text, column={**roles, "start": "von"})) == (
        "A",
        5000,
        20000,
        4,
    )
    numbered = ["region_chromosome=1", "end=2", "start=3", "label=4"]
    assert the_region(tested(regions=text, column=numbered)) == ("A", 5000, 20000, 4)
    with pytest.raises(ValueError, match="column='region_chromosome=NAME'"):
        tested(regions=text, column={"start": "von", "end": "bis"})


@pytest.mark.parametrize(
    ("argument", "text"),
    [("regions", "2 0 5000 a\n2 0 9000 Gène\n"), ("members", "a v1\nGène v2\n")],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_guessed_encoding_of_labels_is_noted(argument, text, encoding, study, tmp_path):
    (tmp_path / "sets").write_bytes(text.encode(encoding))
    result = hcfast.variant_set_test(f"{study}.tsv", study, **{argument: tmp_path / "sets"})
    assert result.labels.tolist() == ["a", "Gène"]
    assert any("line 2 is not UTF-8" in note for note in result.notes) == (encoding == "cp1252")


def test_a_gene_may_have_the_name_of_a_missing_value(study):
    regions = pd.DataFrame({"gene": ["nan", None], "chr": 2, "start": 1, "end": [5000, 9000]})
    result = hcfast.variant_set_test(f"{study}.tsv", study, regions=regions)
    assert result.labels.tolist() == ["nan", "2:1-9000"]


def test_rows_of_regions_may_differ_in_length(tested):
    result = tested(regions="2\t0\t5000\n2 0 10000 b\ntrack name=c\n2\t0\t15000\tc d\t0\t+\n")
    assert result.labels.tolist() == ["2:1-5000", "b", "c d"]


ANNOTATIONS = {
    "GTF": '2\ts\tgene\t5001\t20000\t.\t-\t.\tgene_id "E1"; gene_name "A,B";\n'
    '2\ts\texon\t5001\t6000\t.\t-\t.\tgene_id "E1"; gene_name "A,B";\n',
    "GTF of exons alone": '2\ts\texon\t9000\t20000\t.\t-\t.\tgene_id "A,B"; transcript_id "t";\n'
    '2\ts\texon\t5001\t6000\t.\t-\t.\tgene_id "A,B"; transcript_id "u";\n',
    "GFF3": "##gff-version 3\nNC_000002.12\ts\tregion\t1\t99999\t.\t+\t.\tID=2\n###\n"
    'NC_000002.12\ts\tncRNA_gene\t5001\t20000\t.\t-\t.\tID=gene:E1;Name=A%2CB;note=a 5" end\n'
    "##FASTA\n>2\nACGT\n",
}


@pytest.mark.parametrize("kind", ANNOTATIONS)
def test_the_genes_of_an_annotation(kind, tested):
    result = tested(regions=ANNOTATIONS[kind], flank=(10_000, 1))
    assert len(result.n) == 1
    assert the_region(result) == ("A,B", 5000, 30000, 6)


def test_flanks_follow_the_strand(tested):
    result = tested(
        regions="a 2 50000 60000 +\nb 2 50000 60000 -\nc 2 50000 60000 .\n", flank=(30, 10)
    )
    assert result.start.tolist() == [49970, 49990, 49970]
    assert result.end.tolist() == [60010, 60030, 60030]
    with pytest.raises(ValueError, match="unequal flanks need each region's strand"):
        tested(regions="a 2 50000 60000\n", flank=(30, 10))


LISTS = {
    "MAGMA": "# window_up = 0\nA\t1:1:9\tv60\tv63\tv1\nB\t2:1:9\tv101\tunknown\n",
    "REGENIE": "A 1 5 v60,v63,v1\nB 2 5 v101\n",
    "places in names": "A\t1\t5\t1:300000:A:G,chr1:315000:G:A,v1,1:5000:A:G,1:10000:G:GT\n"
    "B\t2\t5\t2:5000\n",
    "two columns": "A v60\nB v101\nA v63\nA v1\nA v1\n",
    "variants first": "v60,A,LoF\nv63,A,LoF\nv1,A,LoF\nv101,B,LoF\n",
    "a header": "snp\tweight\tgene\nv60\t1\tA\nv63\t1\tA\nv1\t1\tA\nv101\t1\tB\n",
}


@pytest.mark.parametrize("kind", LISTS)
def test_lists_of_members(kind, tested, tmp_path):
    (path := tmp_path / "sets").write_text(LISTS[kind])
    result = tested(window=None, members=path)
    mapped = tested(window=None, members={"A": ["v1", "v63", "v60"], "B": "v101"})
    assert the_region(result) == ("A", 5000, 315000, 3)
    assert result.labels.tolist() == ["A", "B"]
    assert result.log_pvalue.tolist() == mapped.log_pvalue.tolist()


def test_a_list_gives_the_bits_of_its_region_and_may_use_the_studys_names(tested, results):
    names = [f"rsv{i}" for i in range(51, 76)]
    listed = tested(
        results.assign(ID="rs" + results["ID"]), window=None, members={"A": names, "B": []}
    )
    assert listed.log_pvalue[0] == tested(regions="1 250000 375000\n").log_pvalue[0]
    assert listed.n.tolist() == [25, 0]
    with pytest.raises(ValueError, match=r"0 of the 25 variants .* column='member=NAME'"):
        tested(window=None, members={"A": names})


def test_variants_on_different_chromosomes_are_uncorrelated(tested, results, study):
    rows = np.r_[55:60, 63:66, 130:140]
    with open_bed(f"{study}.bed") as panel:
        calls = panel.read()[:, rows]
    calls = np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)
    matrix = linalg.block_diag(np.corrcoef(calls[:, :8].T), np.corrcoef(calls[:, 8:].T))
    p = results["P"].astype(float)[rows]
    result = tested(window=None, members={"A": results["ID"][rows]})
    assert (result.chromosome[0], result.start[0]) == ("1,2", 0)
    expected = hcfast.statistic(p, "gbj", correlation=matrix, sides=2)
    assert result.statistic[0] == pytest.approx(expected, rel=1e-5)


def test_exclusions(tested, tmp_path):
    (path := tmp_path / "out.bed").write_text("2\t0\t10000\n")
    result = tested(regions="1 0 500000\n2 0 50000\n", exclude=["chr1:250,001-375,000", path])
    assert (result.n.tolist(), result.variants["excluded"]) == ([75, 8], 27)
    assert tested(regions="1 0 500000\n2 0 50000\n", exclude="1").n.tolist() == [0, 10]
    with pytest.raises(ValueError, match="neither a file, nor a region"):
        tested(exclude="MHC")


def test_every_unused_row_is_written_with_its_reason(tested, results, tmp_path):
    frame = results.head(8).assign(A1="A", A2="G")
    frame.loc[1, "P"], frame.loc[2, "A2"] = "NA", "C"
    extra = [
        [1, 17, "=new", "2e-400", "A", "G"],
        frame.loc[0].tolist(),
        [1, 20000, "v4", "0.5", "A", "G"],
    ]
    frame = pd.concat([frame, pd.DataFrame(extra, columns=frame.columns), results.tail(100)])
    path = tmp_path / "unused.tsv"
    result = tested(frame, regions="1 0 35000\n2 0 500000\n", exclude="1:25000-25000", unused=path)
    unused = pd.read_csv(path, sep="\t", dtype=str)
    assert list(zip(unused["row"], unused["id"], unused["reason"].str[:12], strict=True)) == [
        ("2", "v2", "missing valu"),
        ("3", "v3", "other allele"),
        ("4", "v4", "another row "),
        ("5", "v5", "excluded"),
        ("8", "v8", "in no set"),
        ("9", "'=new", "not in the p"),
        ("10", "v1", "another row "),
        ("11", "v4", "another row "),
    ]
    assert len(unused) + result.n.sum() == len(frame)
    assert "=new (p = 2e-400, not in the panel)" in result.notes[-1]
