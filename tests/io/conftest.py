import numpy as np
import pytest
from hcfast import read_pvalues
from hcfast._io.messages import ReadError
from support import DIET


@pytest.fixture
def read(tmp_path):
    """Reads a file that has the given text or bytes."""

    def read(content, **arguments):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_pvalues(path, **arguments)

    return read


@pytest.fixture
def refusal(read):
    """The error that reading must raise."""

    def refusal(content, **arguments):
        with pytest.raises(ReadError) as caught:
            read(content, **arguments)
        return caught.value

    return refusal


@pytest.fixture
def assert_reads_diet(read):
    """Checks that the diet p-values are found, in the column of the given name."""

    def assert_reads_diet(content, name):
        column = read(content)
        p = 10**-column.values if column.scale == "neglog10" else column.values
        np.testing.assert_allclose(p, DIET, rtol=1e-14)
        assert (column.name, column.missing) == (name, 0)

    return assert_reads_diet
