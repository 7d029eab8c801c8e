"""The terms that a regression can be given: their columns, their names and their code."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from ..._code.data import PLAIN_POWERS, name_power, to_power
from ..._code.expressions import NP, Code
from ..._models.families.regression.terms import TermsRebuild
from ..._typing import FloatArray
from .variables import Variable

_POLYNOMIALS = {(2,): "square", (2, 3): "square and cube", (3,): "cube"}
_COLUMN_NAMES = {2: "squared", 3: "cubed"}
# A knot is written to a hundredth of its variable's deviation.
_KNOT_DECIMALS = 2


@dataclass(frozen=True)
class Term:
    """Some columns that are a function of one variable."""

    variable: Variable

    @property
    def width(self) -> int:
        return 1

    @property
    def columns(self) -> FloatArray:
        raise NotImplementedError

    @property
    def name(self) -> str:
        """Such as "the square of 'age'"."""
        raise NotImplementedError

    def add_to(self, rebuild: TermsRebuild) -> None:
        raise NotImplementedError

    @property
    def _column(self) -> int:
        assert self.variable.column is not None
        return self.variable.column


class Constant(Term):
    """For a regression that has none. Its variable is the fitted value, to plot against."""

    name = "a constant"

    @property
    def columns(self) -> FloatArray:
        return np.ones((len(self.variable.values), 1))

    def add_to(self, rebuild: TermsRebuild) -> None:
        rebuild.add_constant()


@dataclass(frozen=True)
class Polynomial(Term):
    """Some powers of (variable - centre) / unit."""

    degrees: tuple[int, ...]
    centre: float
    unit: float

    @property
    def width(self) -> int:
        return len(self.degrees)

    @property
    def columns(self) -> FloatArray:
        base = (self.variable.values - self.centre) / self.unit
        return np.column_stack([base**degree for degree in self.degrees])

    @property
    def name(self) -> str:
        return f"the {_POLYNOMIALS[self.degrees]} of {self.variable}"

    def add_to(self, rebuild: TermsRebuild) -> None:
        rebuild.add_terms(f"add {self.name}", self._column, self._as_code)

    def _as_code(self, variable: Code) -> dict[str, Code]:
        base = variable.less(self.centre)
        base = base if self.unit == 1 else base / self.unit
        return {_COLUMN_NAMES[degree]: base**degree for degree in self.degrees}


@dataclass(frozen=True)
class PlainPower(Term):
    """A root or a reciprocal; or, as in Box and Cox, the log for a `power` of 0."""

    power: float
    # Whether it is nearly as good without the variable itself.
    can_replace: bool = False

    @property
    def columns(self) -> FloatArray:
        values = self.variable.values[:, None]
        return values**self.power if self.power else np.log(values)

    @property
    def name(self) -> str:
        return f"{name_power(self.power)} of {self.variable}"

    def add_to(self, rebuild: TermsRebuild) -> None:
        as_code, word = partial(to_power, power=self.power), PLAIN_POWERS[self.power].split()[-1]
        if not (
            self.can_replace and rebuild.replace_term(f"take {self.name}", self._column, as_code)
        ):
            rebuild.add_terms(f"add {self.name}", self._column, lambda x: {word: as_code(x)})


@dataclass(frozen=True)
class Spline(Term):
    """A natural one: cubic between its `knots`, and straight beyond them."""

    knots: FloatArray

    @property
    def width(self) -> int:
        """Beside a constant and a line."""
        return len(self.knots) - 2

    @property
    def columns(self) -> FloatArray:
        """Each is 1 at one inner knot, and 0 at all the others."""
        at_knots = np.eye(len(self.knots))[:, 1:-1]
        spline = interpolate.CubicSpline(self.knots, at_knots, bc_type="natural")
        return spline(self.variable.values)

    @property
    def name(self) -> str:
        return f"a spline in {self.variable}"

    def add_to(self, rebuild: TermsRebuild) -> None:
        """Where a formula cannot take it in its variable's place, a line bends at its knots."""
        if not rebuild.replace_by_spline(f"fit {self.name}", self._column, self.width + 1):
            rebuild.add_terms(f"fit a linear spline in {self.variable}", self._column, self._bends)

    def _bends(self, variable: Code) -> dict[str, Code]:
        decimals = _KNOT_DECIMALS - math.floor(math.log10(self.variable.values.std()))
        knots = enumerate(self.knots[1:-1].round(decimals).tolist(), 1)
        return {f"bend_{i}": NP.maximum(variable.less(knot), 0) for i, knot in knots}


class ScoredTerm(NamedTuple):
    term: Term
    # The fall in the deviance, and what is charged for it.
    gain: float
    penalty: float

    @property
    def evidence(self) -> float:
        return self.gain - self.penalty
