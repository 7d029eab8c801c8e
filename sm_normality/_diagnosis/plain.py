"""When a plain model is preferred to a better one."""

import re
from collections.abc import Hashable

import numpy as np

from .._code.data import PLAIN_POWERS
from .._models.error_models import POSITIVE, STRONG
from .._typing import FloatArray

# A plain model is nearly as good if the evidence against it is not strong; or else, in a large
# sample, if it loses no more than this share of what the best one gains.
SHARE_LOST = 0.05
POWERS = np.array(list(PLAIN_POWERS))
# The cube root is the least familiar, so it needs positive evidence over the others.
_HANDICAPS = np.where(POWERS == 1 / 3, POSITIVE, 0)
# A root can have a few zeros, but more are a pile.
_MOST_ZEROS = 0.05
# Such as "np.log(wage)", "ln_wage", "logwage" or "I(1 / time)"; but not these whole words.
_NO_LOGS = "log(?:in|ic|ical|istic|o|ger|ging|book)s?|logged$|lng"
_IS_TRANSFORMED = re.compile(
    rf"(?<![a-z])(?!(?:{_NO_LOGS})(?![a-z]))(log|ln|sqrt|cbrt|boxcox)|\*\*|\b1 ?/", re.IGNORECASE
)


def is_transformed(name: Hashable) -> bool:
    """Whether a variable's name shows a log or a power, on top of which no other is plain."""
    return bool(_IS_TRANSFORMED.search(str(name)))


def has_a_root(values: FloatArray) -> bool:
    """Whether they are positive, but for a few zeros."""
    return bool(values.min() >= 0 and np.mean(values == 0) <= _MOST_ZEROS)


def zero_stands_for(values: FloatArray) -> float:
    """For a Jacobian, a zero is anything below the least other value: so half of that."""
    return float(values[values > 0].min() / 2)


def allowed_loss(gain: FloatArray | float) -> FloatArray:
    """The deviance that a plain model may lose to one that gains so much."""
    return np.maximum(STRONG, SHARE_LOST * np.asarray(gain))


def plainest_power(losses: FloatArray, gain: FloatArray | float) -> FloatArray:
    """
    The log if it is nearly as good as the best power; or else the best plain one that is; or NaN.

    The last axis of `losses` has the deviance that each of `POWERS` loses to the best power.
    """
    is_good = losses <= allowed_loss(gain)
    best = np.where(is_good, losses + _HANDICAPS, np.inf).argmin(axis=-1)
    chosen = np.where(is_good[..., POWERS == 0].any(axis=-1), 0.0, POWERS[best])
    return np.where(is_good.any(axis=-1), chosen, np.nan)
