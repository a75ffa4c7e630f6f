import pytest
from hcfast._cli import main


@pytest.fixture
def run(tmp_path, capsys):
    """Runs `hcfast test` on a file of the given content, for its status, output and messages."""

    def run(content, *options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["test", str(path), *options])
        return status, *capsys.readouterr()

    return run
