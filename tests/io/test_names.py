"""What the names of columns say."""

import pytest
from hcfast._base.scales import Scale
from hcfast._io.messages import ReadError
from hcfast._io.names import Match, is_adjusted, match, scale_of

NAMES = {
    Match.FULL: ["P", "p.value", "P-WERT", "rawP", "UNADJ", "Pr(>|t|)", "LOG10P"],
    Match.PARTIAL: ["p_wald", "scorePval"],
    Match.EXCLUDED: ["padj", "adj.P.Val", "FDR_BH", "qvalue", "p_hwe", "HetPVal"],
    Match.NONE: ["", "POS", "BP", "logFC", "z"],
}


@pytest.mark.parametrize("quality", NAMES, ids=lambda quality: quality.name)
def test_match(quality):
    assert [name for name in NAMES[quality] if match(name, None) != quality] == []


def test_a_scale_of_scores_wants_a_column_of_scores():
    assert match("Z_STAT", Scale.ABS_Z) == Match.FULL
    assert match("P", Scale.ABS_Z) == Match.NONE


def test_a_side_test_is_not_adjusted():
    assert is_adjusted("padj")
    assert not is_adjusted("hwe")


def test_scale_of():
    assert scale_of("P") is Scale.P
    assert scale_of("LOG10P") is scale_of("LP") is Scale.NEGLOG10
    with pytest.raises(ReadError, match="may hold logarithms"):
        scale_of("logP")
