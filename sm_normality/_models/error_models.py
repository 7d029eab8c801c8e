"""
The model of a series' errors, of those that arch fits: a constant or a GARCH variance, and a law.

The choice is by BIC, and a model beyond independent normal errors needs positive evidence too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._code.expressions import ARCH_MODEL, UNIVARIATE, Code
from .._statistics.error_laws import (
    garch_volatility,
    generalised_normal,
    normal_deviance,
    student_loglik,
)
from .._typing import FloatArray

# Evidence is twice a log Bayes factor; Kass and Raftery (1995) call 2 positive and 6 strong.
POSITIVE, STRONG = 2.0, 6.0
# The variances that arch leaves as they are.
_WELL_SCALED = 0.1, 10_000
# arch's name for a distribution -> its own, and its shape parameters.
LAWS = {
    "normal": ("normal", 0),
    "t": ("t", 1),
    "skewt": ("skewed t", 2),
    "ged": ("generalised normal", 1),
}
CLASSES = {"normal": "Normal", "t": "StudentsT", "skewt": "SkewStudent", "ged": "GeneralizedError"}


@dataclass(frozen=True)
class ErrorModel:
    """`deviance` is minus twice the log likelihood, with a penalty."""

    has_garch: bool
    law: str
    deviance: float

    @property
    def is_normal_noise(self) -> bool:
        return not self.has_garch and self.law == "normal"

    def describe(self, model: str) -> str:
        """As in "an autoregression with GARCH variance and t errors"."""
        parts = ["a GARCH variance"] if self.has_garch else []
        parts += [] if self.law == "normal" else [f"{LAWS[self.law][0]} errors"]
        return f"{model} with {' and '.join(parts)}"

    def fit(self, series: Code, constant: bool = True, **mean: Any) -> Code:
        """arch_model always adds a constant, so a regression without one is built by its class."""
        if not constant:
            parts = {"volatility": UNIVARIATE.GARCH()} if self.has_garch else {}
            parts["distribution"] = getattr(UNIVARIATE, CLASSES[self.law])()
            model = UNIVARIATE.LS(series, mean["x"], constant=False, **parts, rescale=True)
            return model.fit(disp="off")
        options: dict[str, Any] = {} if self.has_garch else {"vol": "Constant"}
        options |= {} if self.law == "normal" else {"dist": self.law}
        return ARCH_MODEL(series, **mean, **options, rescale=True).fit(disp="off")


def needs_rescaling(values: FloatArray) -> bool:
    """Whether ``rescale=True`` may multiply them by a power of ten."""
    return not _WELL_SCALED[0] <= np.nanvar(values) < _WELL_SCALED[1]


def likeliest_errors(
    shocks: FloatArray, laws: Sequence[str] = (), garch: Sequence[bool] = (False,)
) -> ErrorModel:
    """Among these `laws`, or all; and with or without GARCH, as `garch` allows."""
    found, penalty = [], math.log(len(shocks))
    for has_garch in garch:
        spread = garch_volatility(shocks[None])[0][0] if has_garch else np.ones(1)
        for law in laws or LAWS:
            deviance = 2 * np.log(spread).sum() - 2 * _loglik(shocks / spread, law)
            parameters = LAWS[law][1] + (2 if has_garch else 0)
            cost = parameters * penalty + POSITIVE if parameters else 0.0
            found.append(ErrorModel(has_garch, law, deviance + cost))
    return min(found, key=lambda errors: errors.deviance)


def _loglik(shocks: FloatArray, law: str) -> float:
    if law == "normal":
        return -normal_deviance(shocks) / 2
    if law == "ged":
        return generalised_normal(shocks)[0]
    return student_loglik(shocks, is_skewed=law == "skewt")
