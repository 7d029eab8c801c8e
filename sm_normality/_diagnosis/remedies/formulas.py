"""
The user's formula with a new response or new terms.

Only their own text and our own names go into it. Labels and other names stay in the data.
"""

import keyword
import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

from ..._models.families.regression.specification import Formula, Regression
from .code import NP, PD, Code, given

# Quoted text, which may hold a tilde; or the tilde between the two sides.
_TOKENS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|[~()\[\]{}]""")
_NAME_OR_CALL = re.compile(r"[\w.]+(\(.*\))?", re.DOTALL)
# A square of a larger 64-bit integer, or a cube, may overflow.
_SAFE_INTEGER = 2_000_000


def sides(text: str) -> tuple[str, str] | None:
    depth = 0
    for token in _TOKENS.finditer(text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "~" and not depth:
            return text[: token.start()].strip(), text[token.end() :].strip()
    return None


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
    is_call = code.text.startswith("np.") and code.bound() == code.text
    return code.text if is_call else f"I({code.text})"


def is_own_code(name: Hashable, formula: Formula) -> bool:
    """Whether a regressor's name is the code that the user wrote for it."""
    if name in formula.numeric_terms:
        return True
    is_word = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    return is_word and name in formula.columns


def frame_code(regression: Regression, is_aligned: bool) -> Code:
    """The formula's data; with `is_aligned`, only the rows that were fitted."""
    formula = regression.formula
    assert formula is not None
    frame = given("fit.model.data.frame", formula.frame)
    frame = frame if formula.is_frame else PD.DataFrame(frame)
    if not (is_aligned and regression.dropped):
        return frame
    if formula.frame.index.is_unique:
        return frame.loc[given("fit.model.data.row_labels", regression.index)]
    return frame.iloc[fitted_rows(NP.arange(len(formula.frame)), regression)]


def fitted_rows(values: Code, regression: Regression) -> Code:
    """Of a vector with the rows that the model dropped."""
    return NP.delete(values, given("fit.model.data.missing_row_idx", list(regression.dropped)))


def from_formula(name: str, namespace: dict[str, Any]) -> Code:
    """``smf.ols`` or ``smf.wls``, whose formula can see the user's names."""

    def build(*arguments: Any, **options: Any) -> Any:
        # A formula sees its caller's globals, which is all that every statsmodels supports.
        call = {"_build": getattr(smf, name), "_arguments": arguments, "_options": options}
        return eval("_build(*_arguments, **_options)", {"np": np, "pd": pd, **namespace, **call})

    return given(f"smf.{name}", build)


def is_faithful(regression: Regression) -> bool:
    """Whether the formula still gives the fit's data: its frame or functions may have changed."""
    formula = regression.formula
    assert formula is not None
    build: Callable[..., Any] = from_formula("ols", formula.namespace).run()
    try:
        model = build(formula.text, formula.frame)
    except Exception:  # The user's code may raise anything.
        return False
    pairs = (model.endog, regression.response), (model.exog, regression.regressors)
    return all(new.shape == old.shape and np.allclose(new, old, atol=0) for new, old in pairs)
