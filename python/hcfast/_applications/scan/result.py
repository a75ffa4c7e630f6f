"""The result of a scan."""

from dataclasses import dataclass
from typing import Any

from ..._base.arguments import Floats, Integers


@dataclass(frozen=True)
class ScanResult:
    """The intervals found, in order of position. They do not overlap.

    Attributes
    ----------
    start, stop : ndarray
        Each interval is ``data[:, start:stop]``.
    statistic : ndarray
        The combination of the sequences' scores in each interval.
    pvalue, log_pvalue : ndarray
        Adjusted for the whole scan.
    carriers : list of ndarray
        For each interval, the sequences that shift: those up to the maximising rank, and any
        that are significant by themselves; for ``"syz"``, those more likely shifted than not.
    threshold : float or tuple of float
        The statistic that an interval had to reach. With several values of ``p0`` there is one for
        each, and an interval has the statistic of that which gave it the least p-value.
    method : str
        How the threshold and the p-values were found.
    """

    __module__ = "hcfast"
    start: Integers
    stop: Integers
    statistic: Floats
    pvalue: Floats
    log_pvalue: Floats
    carriers: list[Integers]
    threshold: Any
    method: str

    def to_dict(self) -> dict[str, Any]:
        """One row for each interval, as columns for ``pandas.DataFrame``.

        Returns
        -------
        dict
            An entry for each column.
        """
        names = ("start", "stop", "statistic", "pvalue", "log_pvalue", "carriers")
        return {name: getattr(self, name) for name in names}
