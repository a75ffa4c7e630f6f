"""The same call, with the same seed, gives the same result."""

import hcfast
import pytest
from matplotlib.figure import Figure

from contracts.calls import MODELS, all_calls
from contracts.inputs import P
from contracts.values import SEARCH_TOLERANCE, TOLERANCE, assert_kept, plain, recorded

# A later version may warn where this one was silent.
pytestmark = pytest.mark.filterwarnings("ignore")

RELEASED = recorded("results")
CALLS = all_calls()


@pytest.mark.parametrize("name", RELEASED)
def test_result(name):
    tolerance = SEARCH_TOLERANCE if ": search for " in name else TOLERANCE
    assert_kept(plain(CALLS[name]()), RELEASED[name], tolerance)


@pytest.mark.parametrize("name", ["qq", "terms", "power", "detection_boundary"])
def test_plots_draw_on_the_axes_given_and_return_them(name):
    arguments = {
        "qq": [P],
        "terms": [P],
        "power": [hcfast.null_distribution("bj", 40), MODELS["normal"], [1.0, 2.0]],
        "detection_boundary": [],
    }
    ax = Figure().subplots()
    assert getattr(hcfast.plot, name)(*arguments[name], ax=ax) is ax
    assert ax.has_data()
