"""What the applications ask of an engine: one part for each, described in a module of its own."""

from typing import TYPE_CHECKING, Protocol

# Every call loads this module, and few need any of these.
if TYPE_CHECKING:
    from .classification import Classification
    from .comparators import Comparators
    from .order_thresholding import OrderThresholding
    from .scan import Scanning
    from .thresholded import ThresholdedCriticism


class Applications(Protocol):
    @property
    def classification(self) -> "Classification": ...

    @property
    def comparators(self) -> "Comparators": ...

    @property
    def order_thresholding(self) -> "OrderThresholding": ...

    @property
    def scanning(self) -> "Scanning": ...

    @property
    def thresholded_criticism(self) -> "ThresholdedCriticism": ...
