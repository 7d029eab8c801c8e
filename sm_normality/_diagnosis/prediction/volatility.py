"""The deviation of each shock, given the shocks before it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from operator import mul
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


class RunningGarch:
    """A `Garch` as it runs. `deviation` is that of the next shock: one, or one for each path."""

    def __init__(self, model: Garch, shocks: FloatArray) -> None:
        """It starts before these shocks, and has yet to `see` them."""
        self._model, size = model, math.sqrt(np.mean(shocks[:_FIRST_SHOCKS] ** 2))
        start = size**model.power if model.power else 2 * math.log(size)
        usual = start if model.power else 0.0
        # The latest first: the terms of alpha, of gamma and of beta.
        self._sizes: list[Any] = [usual] * len(model.alpha)
        self._signs: list[Any] = [usual / 2] * len(model.gamma)
        self._variances: list[Any] = [start] * len(model.beta)
        self.is_constant = model.is_constant
        self._move()

    def _move(self) -> None:
        model = self._model
        of_shocks = sum(map(mul, model.alpha, self._sizes)) + sum(
            map(mul, model.gamma, self._signs)
        )
        self._h = model.omega + of_shocks + sum(map(mul, model.beta, self._variances))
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
        self._sizes = [size, *self._sizes][:-1]
        self._signs = [sign, *self._signs][:-1]
        self._variances = [self._h, *self._variances][:-1]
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
