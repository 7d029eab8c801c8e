"""
Expressions that can be both printed and run, so that advice and ``refit()`` cannot differ.

The text is for the user's own session. Running never reads it: each part knows its own value.
"""

from __future__ import annotations

import importlib
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

# How tightly each kind of operator binds in Python; and an operator -> its function and that.
_COMPARISON, _UNARY, _POWER, _TIGHTEST = 1, 6, 7, 8
_OPERATORS: dict[str, tuple[Callable[[Any, Any], Any], int]] = {
    "==": (operator.eq, _COMPARISON),
    "!=": (operator.ne, _COMPARISON),
    "<": (operator.lt, _COMPARISON),
    "<=": (operator.le, _COMPARISON),
    ">": (operator.gt, _COMPARISON),
    ">=": (operator.ge, _COMPARISON),
    "|": (operator.or_, 2),
    "&": (operator.and_, 3),
    "+": (operator.add, 4),
    "-": (operator.sub, 4),
    "*": (operator.mul, 5),
    "/": (operator.truediv, 5),
    "//": (operator.floordiv, 5),
    "%": (operator.mod, 5),
    "@": (operator.matmul, 5),
    "**": (operator.pow, _POWER),
}
# No quoted text holds this.
_STAND_IN = "\0"


class NoCode(Exception):
    """What was asked for cannot be written as code."""


def _operator(sign: str, reflected: bool = False) -> Callable[[Code, Any], Code]:
    return lambda code, other: (
        _joined(other, sign, code) if reflected else _joined(code, sign, other)
    )


@dataclass(frozen=True, eq=False)
class Code:
    """Attributes, calls, items, arithmetic and comparisons of one give another."""

    text: str
    run: Callable[[], Any]
    binding: int = _TIGHTEST
    # Leaves arithmetic with NumPy's numbers to this class.
    __array_ufunc__ = None

    @property
    def is_arithmetic(self) -> bool:
        """Whether it has an operator outside all brackets."""
        return self.binding < _TIGHTEST

    def bound(self, binding: int = _TIGHTEST) -> str:
        """Its text, in brackets unless it binds so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"

    def __getattr__(self, name: str) -> Code:
        if name.startswith("_"):
            raise AttributeError(name)
        return Code(f"{self.bound()}.{name}", lambda: getattr(self.run(), name))

    def __call__(self, /, *arguments: Any, **options: Any) -> Code:
        given, named = list(map(literal, arguments)), {k: literal(v) for k, v in options.items()}
        texts = [code.text for code in given] + [f"{k}={code.text}" for k, code in named.items()]
        return Code(
            f"{self.bound()}({', '.join(texts)})",
            lambda: self.run()(*(c.run() for c in given), **{k: c.run() for k, c in named.items()}),
        )

    def __getitem__(self, key: Any) -> Code:
        item = literal(key)
        text = item.text[1:-1] if isinstance(key, tuple) and len(key) > 1 else item.text
        return Code(f"{self.bound()}[{text}]", lambda: self.run()[item.run()])

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __floordiv__, __mod__ = _operator("//"), _operator("%")
    __matmul__, __pow__ = _operator("@"), _operator("**")
    __and__, __or__ = _operator("&"), _operator("|")
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _operator("=="), _operator("!=")  # type: ignore[assignment]

    def __neg__(self) -> Code:
        return Code(f"-{self.bound(_UNARY)}", lambda: -self.run(), _UNARY)

    def __invert__(self) -> Code:
        return Code(f"~{self.bound(_UNARY)}", lambda: ~self.run(), _UNARY)

    def less(self, number: float) -> Code:
        """Without a double sign, or a zero."""
        return self + -number if number < 0 else self - number if number else self

    def stand_in(self) -> Code:
        """The same pandas object, to build a `body` on."""
        return Code(_STAND_IN, self.run)

    def piped(self, body: Code) -> Code:
        """The `body` that was built on its stand-in, with its own text written only once."""
        if self.text.isidentifier() or body.text.count(_STAND_IN) == 1:
            return replace(body, text=body.text.replace(_STAND_IN, self.bound()))
        return Code(f"{self.bound()}.pipe(lambda y: {body.text.replace(_STAND_IN, 'y')})", body.run)


def _joined(left: Any, sign: str, right: Any) -> Code:
    (function, binding), left, right = _OPERATORS[sign], literal(left), literal(right)
    # Powers group from the right, and comparisons would form a chain.
    on_left = binding + 1 if binding in (_POWER, _COMPARISON) else binding
    text = f"{left.bound(on_left)} {sign} {right.bound(binding + 1)}"
    return Code(text, lambda: function(left.run(), right.run()), binding)


def given(text: str, value: Any) -> Code:
    """Something that the user reaches by this text."""
    return Code(text, lambda: value)


def imported(text: str, module: str, name: str = "") -> Code:
    """A module under its usual name, or one thing in it."""

    def run() -> Any:
        found = importlib.import_module(module)
        return getattr(found, name) if name else found

    return Code(text, run)


NP, PD, LEN = given("np", np), given("pd", pd), given("len", len)
SM, STATS = imported("sm", "statsmodels.api"), imported("stats", "scipy.stats")
UNIVARIATE = imported("arch.univariate", "arch.univariate")
ARCH_MODEL = imported("arch_model", "arch", "arch_model")


def is_literal(label: Any) -> bool:
    """Whether a label can be written so that it reads back equal."""
    if isinstance(label, tuple):
        return all(map(is_literal, label))
    if isinstance(label, float | np.floating):
        return math.isfinite(label)
    return isinstance(label, str | int | np.integer | np.bool_ | pd.Timestamp | pd.Period)


def literal(value: Any) -> Code:
    """A value, or a container of values and code, as code. Text is always quoted."""
    if isinstance(value, Code):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return literal(value.tolist())
    if isinstance(value, list | tuple):
        items, kind = list(map(literal, value)), list if isinstance(value, list) else tuple
        text = ", ".join(item.text for item in items)
        text = f"[{text}]" if kind is list else f"({text}{',' if len(items) == 1 else ''})"
        return Code(text, lambda: kind(item.run() for item in items))
    if isinstance(value, dict):
        pairs = [(literal(key), literal(item)) for key, item in value.items()]
        text = ", ".join(f"{key.text}: {item.text}" for key, item in pairs)
        return Code(f"{{{text}}}", lambda: {key.run(): item.run() for key, item in pairs})
    if isinstance(value, slice):
        start, stop = (
            "" if end is None else literal(end).text for end in (value.start, value.stop)
        )
        return given(f"{start}:{stop}", value)
    return given(_scalar(value), value)


def _scalar(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"pd.Timestamp({value.isoformat().removesuffix('T00:00:00')!r})"
    if isinstance(value, pd.Period):
        return f"pd.Period({str(value)!r}, {value.freqstr!r})"
    # A subclass may have a repr of its own.
    for kind in (str, bool, int, float):
        if isinstance(value, kind):
            return without_backticks(kind.__repr__(value))  # type: ignore[arg-type]
    if value is None:
        return "None"
    raise NoCode(f"A {type(value).__name__} cannot be written as code.")


def without_backticks(quoted: str) -> str:
    """One in a label would pass for an end of the code in a sentence."""
    return quoted.replace("`", r"\x60")


def short(number: float, digits: int = 3) -> float:
    """To the digits that advice shows."""
    return float(f"{number:.{digits}g}")
