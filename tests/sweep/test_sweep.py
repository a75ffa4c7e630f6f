"""The first cases of the sweep. `scripts/sweep` runs the rest."""

import pytest

pytest.importorskip("gmpy2")

from sweep.cases import KINDS, run_case

CASES = 600


def broken(findings):
    return [finding for finding in findings if finding.is_broken]


def test_the_first_cases_keep_every_promise():
    findings = [finding for index in range(CASES) for finding in run_case(0, index)[1]]
    assert len(findings) > CASES
    assert broken(findings) == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_case(kind):
    findings = [finding for index in range(3) for finding in run_case(1, index, kind)[1]]
    assert findings
    assert broken(findings) == []
