"""The deviation of each shock, given the shocks before it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._statistics.error_laws import garch_volatility
from ..._typing import FloatArray

# A recursion starts from the mean square of so many of the first shocks, as arch's does.
_FIRST_SHOCKS = 75
_NONE = np.empty(0)
# A simulated log variance is held below this, so that it cannot overflow.
_LARGEST_LOG = 600


@dataclass(frozen=True, eq=False)
class Garch:
    """
    With h the deviation to a `power`, h = omega + (alpha + gamma (e < 0)) |e|^power + beta h.

    For a `power` of 0 it is Nelson's (1991) EGARCH. Each array has a weight for each lag.
    """

    omega: float
    alpha: FloatArray = field(default_factory=_NONE.copy)
    gamma: FloatArray = field(default_factory=_NONE.copy)
    beta: FloatArray = field(default_factory=_NONE.copy)
    power: float = 2.0

    @property
    def is_constant(self) -> bool:
        return not (self.alpha.any() or self.gamma.any() or self.beta.any())


class Volatility:
    """A `Garch` as it runs. `deviation` is that of the next shock: one, or one for each path."""

    def __init__(self, model: Garch, shocks: FloatArray) -> None:
        """It starts before these shocks, and has yet to `see` them."""
        self._model, size = model, math.sqrt(np.mean(shocks[:_FIRST_SHOCKS] ** 2))
        start = size**model.power if model.power else 2 * math.log(size)
        usual = start if model.power else 0.0
        weights = model.alpha, model.gamma, model.beta
        # The latest first: the terms of the shocks' sizes, of their signs, and of the variance.
        self._terms: list[list[FloatArray | float]] = [
            [value] * len(each)
            for value, each in zip((usual, usual / 2, start), weights, strict=True)
        ]
        self.is_constant = model.is_constant
        self._move()

    def _move(self) -> None:
        model = self._model
        weights = model.alpha, model.gamma, model.beta
        pairs = (
            pair
            for each in zip(weights, self._terms, strict=True)
            for pair in zip(*each, strict=True)
        )
        self._h = model.omega + sum(weight * term for weight, term in pairs)
        self.deviation = (
            self._h ** (1 / model.power)
            if model.power
            else np.exp(np.minimum(self._h, _LARGEST_LOG) / 2)
        )

    def see(self, shock: Any) -> None:
        """A missing one counts as of the usual size."""
        power = self._model.power
        if np.ndim(shock) == 0 and math.isnan(shock):
            size, sign = (self._h, self._h / 2) if power else (0.0, 0.0)
        elif power:
            size = abs(shock) ** power
            sign = size * (shock < 0)
        else:
            sign = shock / self.deviation
            size = abs(sign) - math.sqrt(2 / math.pi)
        for terms, latest in zip(self._terms, (size, sign, self._h), strict=True):
            terms[:] = [latest, *terms][: len(terms)]
        self._move()

    def through(self, shocks: FloatArray) -> FloatArray:
        """See each of these in turn, and return the deviation that it was given beforehand."""
        deviations = np.empty(len(shocks))
        for place, shock in enumerate(shocks.tolist()):
            deviations[place] = self.deviation
            self.see(shock)
        return deviations


def fit_garch(shocks: FloatArray) -> Garch:
    """A GARCH(1, 1) with their variance."""
    ((alpha, beta),) = garch_volatility(shocks[None])[1]
    return Garch((1 - alpha - beta) * np.mean(shocks**2), np.array([alpha]), beta=np.array([beta]))
