"""
The power transform of Box and Cox (1964): (y^p - 1) / p, which tends to log y as p tends to 0.

It is written on the logs, as expm1(p log y) / p, which loses no digits near that limit.
"""

import numpy as np

from .._typing import FloatArray

# A power closer to zero than this is the log, to six digits.
_LEAST_POWER = 1e-6


def box_cox_of_logs(logs: FloatArray, power: FloatArray) -> FloatArray:
    """Box and Cox's transform, from the logs."""
    power = np.where(np.abs(power) < _LEAST_POWER, _LEAST_POWER, power)
    return np.expm1(power * logs) / power


def logs_of_box_cox(transformed: FloatArray, power: float) -> FloatArray:
    """The inverse of that, with values held inside the transform's range."""
    power = power if abs(power) >= _LEAST_POWER else _LEAST_POWER
    return np.log(np.maximum(1 + power * transformed, 1e-3)) / power
