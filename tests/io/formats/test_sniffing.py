"""The layouts that people and programs write."""

import pytest
from hcfast._io.formats.sniffing import find_shape
from tables import CSV, table

FILES = {
    "bare": (table("", "{p}"), "1"),
    "bare with commas": (table("", "{c}"), "1"),
    "any lone name": (table("Ergebnis 2\n", " {c} "), "Ergebnis 2"),
    "labels without a header": (table("", "rs{i}\t{p}"), "2"),
    "plink 1": (
        table(
            " CHR    SNP   BP  A1  CHISQ       P   OR\n", "   1  rs{i}   {i}   A   1.2   {p}  1.1 "
        ),
        "P",
    ),
    "plink 2": (
        table("#CHROM\tPOS\tID\tTEST\tZ_STAT\tP\tERRCODE\n", "1\t{i}\t.\tADD\t0.3\t{p}\t."),
        "P",
    ),
    "plink adjusted": (table("SNP UNADJ GC BONF FDR_BH\n", "rs{i} {p} 0.5 1 0.9"), "UNADJ"),
    "regenie": (
        table("##MASKS=<M1>\nCHROM GENPOS ID CHISQ LOG10P EXTRA\n", "1 {i} v{i} 2.5 {log} NA"),
        "LOG10P",
    ),
    "saige": (
        table("CHR\tPOS\tp.value\tp.value.NA\tIs.SPA\n", "1\t{i}\t{p}\t0.5\ttrue"),
        "p.value",
    ),
    "deseq2": (table('"","baseMean","stat","pvalue","padj"\n', '"g{i}",10.5,1.2,{p},NA'), "pvalue"),
    "limma": (
        table("logFC\tt\tP.Value\tadj.P.Val\tB\n", "g{i}\t0.1\t0.2\t{p}\t0.9\t0.3"),
        "P.Value",
    ),
    "write.table": (table('"t" "P.Value" "adj.P.Val"\n', '"gene {i}" 0.2 {p} 0.9'), "P.Value"),
    "seurat": (table("p_val,avg_log2FC,pct.1,p_val_adj\n", "g{i},{p},0.2,0.3,1"), "p_val"),
    "lm": (table("term,Estimate,Pr(>|t|)\n", "x{i},0.5,{p}"), "Pr(>|t|)"),
    "gemma": (table("rs\tp_hwe\tp_wald\n", "rs{i}\t0.5\t{p}"), "p_wald"),
    "semicolons": (table("sep=;\nGen;Wert;P-WERT\n", "g{i};1,5;{c}"), "P-WERT"),
    "semicolons inside": (table("id,info,p\n", "v{i},AC=1;AF=0.5;DP=3,{p}"), "p"),
    "trailing delimiters": (table("id,p\n", "g{i},{p},"), "p"),
    "titles": ("P values,2024,\n\n# by R\n" + CSV + ",,\n# end\n", "pvalue"),
    "concatenated": (CSV.replace("g9,", "gène,pvalue,padj\ng9,"), "pvalue"),
}


@pytest.mark.parametrize("kind", FILES)
def test_reads(kind, assert_reads_diet):
    assert_reads_diet(*FILES[kind])


@pytest.mark.parametrize(
    ("lines", "lines_before", "names"),
    [
        (["Results of 2024", "", "gene;score", "a;1", "b;2"], 3, ["gene", "score"]),
        (["score", "a;1", "b;2"], 1, ["", "score"]),
        (["a;NA", "b;1", "c;2"], 0, []),
    ],
    ids=["titles", "row names", "missing first value"],
)
def test_where_no_name_is_wanted_the_numbers_show_the_header(lines, lines_before, names):
    shape = find_shape(lines, is_wanted=lambda name: False)
    assert (shape.delimiter, shape.preview.width) == (";", 2)
    assert (shape.lines_before, shape.preview.names) == (lines_before, names)


def test_refuses_an_empty_file(refusal):
    assert "no numbers" in str(refusal(""))
