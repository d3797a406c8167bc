"""Division of power series, whose coefficients may be exact or balls."""

from collections.abc import Sequence
from typing import Any


def series_quotient(top: Sequence[Any], bottom: Sequence[Any], count: int) -> list[Any]:
    """The first coefficients of top / bottom. Coefficients past the end of either are zero.

    >>> series_quotient([1], [1, -1, -1], 6)
    [1.0, 1.0, 2.0, 3.0, 5.0, 8.0]
    """
    series: list[Any] = []
    for k in range(count):
        rest = top[k] if k < len(top) else bottom[0] * 0
        for earlier, factor in zip(reversed(series), bottom[1:], strict=False):
            rest = rest - earlier * factor
        series.append(rest / bottom[0])
    return series
