"""The values of options."""

import hcfast
import pytest
from hcfast._cli import build_parser


def parsed(line):
    return build_parser().parse_args(line.split())


def test_statistics_and_counts():
    assert parsed("critical --n 1e9").n == 10**9
    assert parsed("critical --n 9 --stat BJ").stat == "bj"
    assert parsed("critical --n 9 --stat phi:1.5").stat == hcfast.PhiDivergence(1.5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("critical --n 2.5", "'2.5' is not a whole number"),
        ("critical --n 9 --stat best", "'best' is unknown; choose from hc, "),
        ("critical --n 9 --json --tsv", "not allowed with"),
        ("critical --n 9 --alph 0.1", "unrecognized arguments: --alph"),
    ],
)
def test_faults_in_the_usage(line, message, capsys):
    with pytest.raises(SystemExit) as stop:
        parsed(line)
    assert stop.value.code == 2
    assert message in capsys.readouterr().err
