"""Rows of different terms, masks or tests are not pooled unawares."""

from itertools import product

import pytest
from tables import table


def crossed(header, row, *factors):
    """A row for each of 20 genes under each combination of the factors."""
    combinations = product(range(20), *factors)
    lines = (row.format(*levels, p=(i % 19 + 1) / 20) for i, levels in enumerate(combinations))
    return "\n".join([header, *lines, ""])


PLINK = crossed("CHROM ID TEST P", "1 rs{} {} {p}", ["INTERCEPT", "ADD", "AGE"])
SAIGE = crossed("Region Group max_MAF Pvalue", "G{} {} {} {p}", ["lof", "missense"], [0.01, 0.001])
MIXED = {
    "TEST=ADD": PLINK,
    "TEST=DOSE": crossed("ID TEST P", "rs{} {} {p}", ["DOSE", "AGE"]),
    "term=x": crossed("gene,term,p.value", "G{},{},{p}", ["x", "(Intercept)"]),
    "Model=1": crossed("gene,Model,p", "G{},{},{p}", [1, 2]),
    "mask_name=M1": crossed("gene,mask_name,p", "G{},{},{p}", ["M1", "M2"]),
    "ALLELE1=M1.0.01": crossed(
        "ID ALLELE0 ALLELE1 TEST LOG10P", "G{0}.{1} ref {1} ADD {p}", ["M1.0.01", "M2.0.01"]
    ),
    "max_MAF=0.01": SAIGE,
    "variable=age": crossed("gene,variable,p", "G{},{},{p}", ["age", "sex"]),
}


@pytest.mark.parametrize("advice", MIXED)
def test_mixed_terms_are_refused_until_pooling_is_confirmed(advice, read, refusal):
    content = MIXED[advice]
    assert f"as in where='{advice}'" in str(refusal(content))
    assert len(read(content, pool=True).values) == content.count("\n") - 1


@pytest.mark.parametrize("arguments", [{"where": "CHROM=1"}, {"where": "ID=rs3"}, {"by": "ID"}])
def test_choosing_by_another_column_does_not_settle_it(arguments, refusal):
    assert "column TEST mixes" in str(refusal(PLINK, **arguments))
    assert "column TEST mixes" in str(refusal(PLINK.replace("ADD", "DOSE"), **arguments))


def test_terms_can_be_filtered_or_grouped(read, refusal):
    assert len(read(PLINK, where="test=ADD").values) == 20
    assert set(read(PLINK, by="TEST").labels) == {"INTERCEPT", "ADD", "AGE"}
    assert "column Group mixes" in str(refusal(SAIGE, where="max_MAF=0.01"))
    assert len(read(SAIGE, where="max_MAF=0.01", by="Group").values) == 40


@pytest.mark.parametrize("by", [None, "CHR"])
def test_a_term_that_first_appears_in_a_later_chunk(by, refusal):
    content = "CHR TEST P\n" + "1 burden 0.5\n" * 100_000 + "2 burden 0.5\n1 skat 0.5\n"
    assert "mixes 'burden', 'skat'" in str(refusal(content, by=by))


def test_groups_may_each_have_their_own_term(read):
    content = crossed("gene,study,test,p", "G{0},{1},by {1},{p}", ["a", "b"])
    assert read(content, by="study").notes == []


def test_a_column_of_any_other_name_draws_a_note(read):
    content = crossed("gene,tissue,p", "G{},{},{p}", ["liver", "lung"])
    [note] = read(content).notes
    assert "column tissue seems to repeat each test for 'liver', 'lung'" in note
    assert read(content, by="tissue").notes == read(content, pool=True).notes == []


@pytest.mark.parametrize(
    ("header", "row"),
    [("term,p", "GO:{i},{p}"), ("test_stat,p", "{i}.5,{p}"), ("id,test,p", "g{i},Wald,{p}")],
)
def test_names_of_single_tests_are_not_terms(header, row, read):
    assert read(table(f"{header}\n", row)).notes == []


def test_a_variants_own_annotation_is_not_a_term(read, rng):
    kinds = rng.choice(["missense", "intron"], 100)
    rows = "".join(f"rs{i} {kind} {(i + 1) / 101}\n" for i, kind in enumerate(kinds))
    assert read("ID annotation P\n" + rows).notes == []
