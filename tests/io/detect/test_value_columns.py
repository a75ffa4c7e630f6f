"""Which column is read, and on which scale."""

import math

import pytest
from support import DIET, close
from tables import table

REFUSED = {
    "'padj', 'FDR' will not do": table("g,padj,FDR\n", "g{i},{p},{p}"),
    "unadjusted": table("qvalue\n", "{p}"),
    "'p_wald' (column 2), 'p_lrt' (column 3)": table("g,p_wald,p_lrt\n", "g{i},{p},0.5"),
    "pass `column`; the columns are 'g', 'score'": table("g,score\n", "g{i},{p}"),
    "pass `scale`": table("g,logP\n", "g{i},{p}"),
    "'P' (column 2), 'P(R)' (column 3)": table("g P P(R)\n", "g{i} {p} 0.5"),
    "'p' (column 1), 'LOG10P' (column 2)": table("p LOG10P\n", "{p} 0.5"),
    "hold the z scores": table("g,z,zscore\n", "g{i},{p},1"),
    "no p-value column": table("g,OR,SE\n", "g{i},{p},1"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refuses_to_guess(message, refusal):
    assert message in str(refusal(REFUSED[message]))


@pytest.mark.parametrize(("given", "value"), [("P", 0.1), ("p", 0.2), ("MY-P", 0.3), ("2", 0.2)])
def test_a_column_by_its_name_or_number(given, value, read):
    assert read("P,p,my p\n0.1,0.2,0.3\n", column=given).values.tolist() == [value]


def test_a_column_that_is_absent_or_named_twice(refusal):
    content = "p,x,x\n0.1,0.2,0.3\n"
    assert "column='4' is not a column" in str(refusal(content, column="4"))
    assert "by='x' names columns 2 and 3" in str(refusal(content, by="x"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("pvalue,p_start,HGVS.p,pLI,PMID", "{p},{i}00,p.V600E,0.5,{i}"),
        ("pvalue,p_het,Q_pval,p_hwe,pval_threshold", "{p},0.1,0.2,0.3,0.4"),
        ("pvalue,p_wald,p_lrt", "{p},{p},NA"),
        ("p_lrt,pvalue", "NA,{p}"),
        ("pvalue,z,beta,se", "{p},1,2,3"),
    ],
)
def test_other_columns_that_cannot_be_meant(header, row, assert_reads_diet):
    assert_reads_diet(table(f"{header}\n", row), "pvalue")


@pytest.mark.parametrize(
    ("name", "value", "scale"),
    [
        ("LOG10P", 2, "neglog10"),
        ("log10(p)", -2, "log10"),
        ("neglog10_pval_EUR", 2, "neglog10"),
        ("ln(P)", -2, "log"),
        ("log-rank p", 0.5, "p"),
        ("Z_STAT", -2, "abs_z"),
    ],
)
def test_the_name_gives_the_scale(name, value, scale, read):
    column = read(f"id,{name}\na,{value}\n")
    assert (column.values.tolist(), column.scale) == ([value], scale)


def test_a_given_scale_chooses_among_columns(read):
    content = "p,LOG10P,z\n0.5,3,-1\n"
    assert [read(content, scale=scale).name for scale in ("p", "neglog10", "z")] == [
        "p",
        "LOG10P",
        "z",
    ]


def test_metal_read_as_a_natural_logarithm_draws_a_note(read):
    [note] = read("id log(P)\na -0.3\n", scale="log").notes
    assert "scale='log10'" in note


def test_an_effect_over_its_standard_error(read):
    column = read("#CHROM\tBETA\tSE\n1\t-0.3\t0.1\n1\t1\t0\n1\t1\tNA\n2\t1\t2\n", by="CHROM")
    assert (column.values.tolist(), column.scale) == (close([-3, 0.5], 1e-15), "abs_z")
    assert (column.missing, column.labels.tolist()) == (2, ["1", "2"])
    assert "two-sided" in column.notes[0]
    odds = read("#ID\tOR\tLOG(OR)_SE\na\t2\t0.5\n", scale="z")
    assert (odds.values.tolist(), odds.scale) == (close([2 * math.log(2)], 1e-15), "z")


def test_scores_serve_where_the_only_p_values_are_adjusted(read):
    column = read(table("g,z,padj\n", "g{i},{p},1"))
    assert (column.name, column.values.tolist()) == ("z", DIET.tolist())


def test_chi_squares_of_one_degree_of_freedom(read, refusal):
    for column in (read("SNP CHISQ\na 4\nb NA\n"), read("x\n4\n", scale="chi2")):
        assert (column.values.tolist(), column.scale) == ([2.0], "abs_z")
    assert read("CHISQ P\n4 0.5\n").name == "P"
    assert "2 degrees of freedom" in str(refusal("SNP CHISQ DF\na 4 2\n"))
    assert "-4 is outside [0, inf]" in str(refusal("SNP CHISQ\na -4\n"))


def test_an_effect_and_its_error_can_be_named(read, refusal):
    text = "w f OR P\n3 2 1 0\n"
    assert read(text, column={"effect": "w", "error": "f"}).values.tolist() == [1.5]
    assert read(text, column=["effect=OR", "error=2"]).values.tolist() == [0.0]
    assert "pass column='error=NAME' too" in str(refusal(text, column="effect=w"))
