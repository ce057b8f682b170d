"""Numbers such as -999 that stand for a missing value."""

import numpy as np

from ..arrays import Array

_NEGATIVE = (-9, -99, -999, -9999, -99999, -9.9, -9.99, -99.9, -99.99, -999.9, -999.99)
_POSITIVE = (999, 9999, 99999, 999999, 9999.9)
PROBLEM = "looks like a code for a missing value, and is not declared as one"


def missing_codes(values: Array, out_of_range: Array | None = None) -> Array:
    """The usual codes, where they break the column's range or stand far from its real values."""
    low, high = np.isin(values, _NEGATIVE), np.isin(values, _POSITIVE)
    if not (low.any() or high.any()):
        return low
    real = values[~(low | high | np.isnan(values))]
    apart = high & (len(real) > 2) & (values > 5 * real.max(initial=0))
    if out_of_range is not None:
        return np.asarray(apart | ((low | high) & out_of_range))
    # In a column that has negative values, such as air temperature, -9 may be real.
    floor = real.min(initial=0)
    return np.asarray(apart | (low & (values < (min(3 * floor, -10) if floor else 0))))
