"""
The user's formula with a new response or new terms.

Only their own text and our own names go into it. Labels and other names stay in the data.
"""

from __future__ import annotations

import keyword
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

from ...._code.expressions import SM, Code, given
from ...._storage import Stored

# Quoted text, which may hold a tilde; or the tilde between the two sides.
_TOKENS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|[~()\[\]{}]""")
_NAME_OR_CALL = re.compile(r"[\w.]+(\(.*\))?", re.DOTALL)
# A square of a larger 64-bit integer, or a cube, may overflow.
_SAFE_INTEGER = 2_000_000


@dataclass(frozen=True, eq=False)
class Formula(Stored):
    """A regression's formula, and its data before any rows were dropped."""

    text: str
    frame: pd.DataFrame
    # Whether the user's data were a DataFrame, rather than a dict or the like.
    is_frame: bool
    # The regressors whose names are code that the user wrote, as "np.log(x)" is.
    numeric_terms: tuple[str, ...]
    # The user's functions and values that it calls on.
    namespace: dict[str, Any] = field(default_factory=dict)
    # Columns that the model may use outside its formula, such as that of its groups.
    more_columns: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Those of the frame that it may use."""
        names = self.frame.columns.drop_duplicates(keep=False)
        return [name for name in names if _may_use(name, self.text, self.more_columns)]

    @property
    def right_side(self) -> str:
        """Empty if it has only one side."""
        return (sides(self.text) or ("", ""))[1]

    def __reduce__(self) -> tuple[Any, ...]:
        """A file gets neither the user's other columns nor their functions."""
        return Stored.__reduce__(replace(self, frame=self.frame[self.columns], namespace={}))


def _may_use(column: Hashable, text: str, more_columns: tuple[str, ...]) -> bool:
    return isinstance(column, str) and (column in text or column in more_columns)


def formula_of(model: Any, dropped: int, more_columns: tuple[str, ...] = ()) -> Formula | None:
    text, given = getattr(model, "formula", None), getattr(model.data, "frame", None)
    if not isinstance(text, str) or not isinstance(given, pd.DataFrame | Mapping | np.ndarray):
        return None
    try:
        frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame(given)
    except ValueError:  # A dict with entries of other lengths.
        return None
    if len(frame) != len(model.endog) + dropped:
        return None
    # Patsy keeps each factor's code and what it calls on. Formulaic keeps neither.
    design = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    factors, namespace = getattr(design, "factor_infos", {}), {}
    for info in factors.values():
        if environment := info.state.get("eval_env"):
            names = [name for name in re.findall(r"[^\W\d]\w*", text) if name not in frame]
            known = environment.namespace
            namespace.update({name: known[name] for name in names if name in known})
    numeric = tuple(factor.name() for factor, info in factors.items() if info.type == "numerical")
    kept = _as_it_is_now(frame, text, more_columns)
    return Formula(text, kept, frame is given, numeric, namespace, more_columns)


def _as_it_is_now(frame: pd.DataFrame, text: str, more_columns: tuple[str, ...]) -> pd.DataFrame:
    """Safe from a later sort, and from any change to the columns that the formula may use."""
    kept = frame.copy(deep=False)
    for position, name in enumerate(frame.columns):
        if _may_use(name, text, more_columns):
            kept.isetitem(position, frame.iloc[:, position].copy())
    return kept


def sides(text: str) -> tuple[str, str] | None:
    """The text before its tilde and after it; None if it has only one side."""
    depth = 0
    for token in _TOKENS.finditer(text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "~" and not depth:
            return text[: token.start()].strip(), text[token.end() :].strip()
    return None


def with_term_replaced(right: str, name: str, term: str) -> str | None:
    """The right side with `term` for `name`; None unless that stands once, as a term of its own."""
    if len(re.findall(rf"(?<![\w.]){re.escape(name)}(?!\w)", right)) != 1:
        return None
    match = re.search(rf"(?:^|\+)\s*({re.escape(name)})\s*(?:$|[+-])", right)
    if match is None or right.count("(", 0, match.start(1)) != right.count(")", 0, match.start(1)):
        return None
    return right[: match.start(1)] + term + right[match.end(1) :]


def in_formula(text: str, formula: Formula) -> Code:
    """A variable of the formula, for arithmetic whose text goes back into it."""
    code = Code(text if _NAME_OR_CALL.fullmatch(text) else f"({text})", lambda: None)
    names = [name for name in formula.columns if name in text]
    return 1.0 * code if any(_may_overflow(formula.frame[name]) for name in names) else code


def _may_overflow(column: pd.Series) -> bool:
    if column.dtype.kind not in "iu":
        return False
    return column.dtype.itemsize < 8 or column.abs().max() > _SAFE_INTEGER


def as_term(code: Code) -> str:
    """Arithmetic needs I(), or a formula would read its signs as its own."""
    return f"I({code.text})" if code.is_arithmetic else code.text


def is_own_code(name: Hashable, formula: Formula) -> bool:
    """Whether a regressor's name is the code that the user wrote for it."""
    if name in formula.numeric_terms:
        return True
    is_word = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    return is_word and name in formula.columns


def class_named(kind: str | Code) -> Code:
    """Statsmodels' class of this name; or any class that is code already."""
    return getattr(SM, kind) if isinstance(kind, str) else kind


def from_formula(kind: str | Code, namespace: dict[str, Any]) -> Code:
    """``smf.ols`` or its like for this class, whose formula can see the user's names."""
    builder = class_named(kind).from_formula
    if isinstance(kind, str) and hasattr(smf, kind.lower()):
        builder = given(f"smf.{kind.lower()}", getattr(smf, kind.lower()))

    def build(*arguments: Any, **options: Any) -> Any:
        # A formula sees its caller's globals, which is all that every statsmodels supports.
        call = {"_build": builder.run(), "_arguments": arguments, "_options": options}
        return eval("_build(*_arguments, **_options)", {"np": np, "pd": pd, **namespace, **call})

    return given(builder.text, build)
