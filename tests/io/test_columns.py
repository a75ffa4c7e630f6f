"""Which column, and which rows, are read."""

import pytest
from tables import table

PLINK = "SNP TEST P\na ADD 0.1\na COV1 1e-9\nb ADD 0.2\n"
REFUSED = {
    "'padj', 'FDR' will not do": table("g,padj,FDR\n", "g{i},{p},{p}"),
    "unadjusted": table("qvalue\n", "{p}"),
    "'p_wald' (column 2), 'p_lrt' (column 3)": table("g,p_wald,p_lrt\n", "g{i},{p},{p}"),
    "pass `column`; the columns are 'g', 'score'": table("g,score\n", "g{i},{p}"),
    "pass `scale`": table("g,logP\n", "g{i},{p}"),
    "as in where='TEST=ADD'": PLINK,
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


def test_the_terms_of_a_regression_can_be_filtered_or_grouped(read, refusal):
    assert read(PLINK, where="test=ADD").values.tolist() == [0.1, 0.2]
    assert read(PLINK, by="TEST").labels == ["ADD", "COV1"]
    assert "must be COLUMN=VALUE" in str(refusal(PLINK, where="ADD"))
