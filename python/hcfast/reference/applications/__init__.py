"""The applications' part of the plain engine, from the definitions in their papers."""

from ..._engine.applications.classification import Classification
from ..._engine.applications.comparators import Comparators
from ..._engine.applications.order_thresholding import OrderThresholding
from ..._engine.applications.scan import Scanning
from ..._engine.applications.thresholded import ThresholdedCriticism
from . import classification, comparators, order_thresholding, scan, thresholded


class PlainApplications:
    @property
    def classification(self) -> Classification:
        return classification

    @property
    def comparators(self) -> Comparators:
        return comparators

    @property
    def order_thresholding(self) -> OrderThresholding:
        return order_thresholding

    @property
    def scanning(self) -> Scanning:
        return scan

    @property
    def thresholded_criticism(self) -> ThresholdedCriticism:
        return thresholded
