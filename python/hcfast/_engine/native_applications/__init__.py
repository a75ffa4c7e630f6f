"""The applications' part of the native engine.

Each module is imported when it is first used, since most of them load SciPy.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..applications.classification import Classification
    from ..applications.comparators import Comparators
    from ..applications.order_thresholding import OrderThresholding
    from ..applications.scan import Scanning
    from ..applications.thresholded import ThresholdedCriticism


class NativeApplications:
    @property
    def classification(self) -> "Classification":
        from . import classification

        return classification

    @property
    def comparators(self) -> "Comparators":
        from . import comparators

        return comparators

    @property
    def order_thresholding(self) -> "OrderThresholding":
        from . import order_thresholding

        return order_thresholding

    @property
    def scanning(self) -> "Scanning":
        from . import scan

        return scan

    @property
    def thresholded_criticism(self) -> "ThresholdedCriticism":
        from . import thresholded

        return thresholded
