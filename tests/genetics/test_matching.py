"""Which variant of the panel each row is about."""

import numpy as np
import pandas as pd
import pytest

RENAMINGS = {
    "by name alone": lambda frame: frame[["ID", "P"]].rename(columns={"ID": "MarkerName"}),
    "under any column name": lambda frame: frame[["ID", "P"]].rename(columns={"ID": "locus"}),
    "by place alone": lambda frame: frame.drop(columns="ID").assign(
        CHR="chr" + frame["CHR"].astype(str)
    ),
    "other names": lambda frame: frame.assign(ID="rs" + frame["ID"]),
    "some without names": lambda frame: frame.assign(
        ID=frame["ID"].where(frame.index % 2 > 0, ".")
    ),
    "places in names": lambda frame: pd.DataFrame(
        {
            "variant_id": [f"chr{c}_{b}_A_G" for c, b in frame[["CHR", "POS"]].values],
            "P": frame["P"],
        }
    ),
    "the second column of names": lambda frame: frame[["ID", "P"]].assign(rsid="x" + frame["ID"]),
}


@pytest.mark.parametrize("kind", RENAMINGS)
def test_every_way_of_naming_gives_the_same_result(kind, tested, results):
    regions = "2 0 100000\n1 0 100000\n"
    result = tested(RENAMINGS[kind](results), regions=regions)
    assert result.variants["matched"] == 200
    assert result.log_pvalue.tolist() == tested(regions=regions).log_pvalue.tolist()


def test_counts_what_is_left_out(tested, results, study):
    bed = bytearray(study.with_suffix(".bed").read_bytes())
    bed[3 + 75 * 9 : 3 + 75 * 10] = b"\xff" * 75
    study.with_suffix(".bed").write_bytes(bed)
    results.loc[5, "P"] = "NA"
    extra = [
        results.loc[0].tolist(),
        [1, 10_000, "v2", "1e-9"],
        [1, 15_000, "another allele of v3", "1e-9"],
        [1, 17, "unknown", "1e-9"],
        [7, 5000, "elsewhere", "1e-9"],
    ]
    frame = pd.concat([results, pd.DataFrame(extra, columns=results.columns)])
    result = tested(frame, regions="1 0 100000\n1 49999 50000\n")
    counts = {"matched": 198, "duplicated": 4, "absent": 2, "missing": 1, "monomorphic": 1}
    assert result.variants == counts
    assert result.n.tolist() == [17, 0]
    assert result.log_best_pvalue[0] > np.log(1e-8)


def test_two_variants_of_the_panel_at_one_place_are_told_apart_by_name_only(tested, results, study):
    bim = study.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("v2\t0\t10000\t", "v2\t0\t5000\t"))
    assert tested(regions="1 0 5000\n").n.tolist() == [2]
    by_place = tested(results.drop(columns="ID"), regions="1 0 20000\n")
    assert (by_place.n[0], by_place.variants["duplicated"], by_place.variants["absent"]) == (
        2,
        1,
        1,
    )


def test_places_are_not_trusted_where_the_names_show_another_build(tested, results):
    moved = results.assign(
        POS=results["POS"] + 5000, ID=results["ID"].where(results.index > 9, ".")
    )
    with pytest.warns(UserWarning, match="another genome build; they are matched by name alone"):
        assert tested(moved, regions="2 0 5000\n").variants["absent"] == 10


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda f: f[["ID", "P"]].assign(ID="rs" + f["ID"]),
            r"other IDs \('rsv1' here, 'v1' there",
        ),
        (lambda f: f.drop(columns="ID").assign(POS=f["POS"] + 7), "another genome build"),
        (lambda f: f.drop(columns="ID").assign(CHR=9), "its chromosomes are '9', and the panel's"),
        (lambda f: f[["P"]], "no column holds names of the panel's variants"),
    ],
)
def test_stops_if_few_match(change, cause, tested, results):
    with pytest.raises(ValueError, match=rf"results\.tsv: .*{cause}"):
        tested(change(results))


def test_the_letters_of_plinks_numbered_chromosomes(tested, results, study):
    bim = study.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("\n2\t", "\n23\t"))
    frame = results.drop(columns="ID").assign(CHR=results["CHR"].map({1: "01", 2: "chrX"}))
    result = tested(frame, regions="X 0 50000\n")
    assert (result.variants["matched"], result.n[0]) == (200, 10)


def test_top_hits_draw_a_warning_that_suits_sets(tested, results):
    with pytest.warns(UserWarning, match="use the full summary statistics"):
        tested(results[results["P"].astype(float) < 0.2], regions="2 0 200000\n")
