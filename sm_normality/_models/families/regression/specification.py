"""A least-squares regression in plain values: its data, its formula and its covariance."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.stats.sandwich_covariance import weights_bartlett

from ...._storage import Stored
from ...._typing import FloatArray
from ...specification import Specification, as_given

_COVARIANCE_OPTIONS = "groups", "time", "maxlags", "use_correction", "scale"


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

    @property
    def columns(self) -> list[str]:
        """Those of the frame that it may use."""
        names = self.frame.columns.drop_duplicates(keep=False)
        return [name for name in names if isinstance(name, str) and name in self.text]

    def __reduce__(self) -> tuple[Any, ...]:
        """A file gets neither the user's other columns nor their functions."""
        return Stored.__reduce__(replace(self, frame=self.frame[self.columns], namespace={}))


@dataclass(frozen=True, eq=False)
class Covariance(Stored):
    """How a regression's standard errors were found, in the terms of statsmodels."""

    kind: str
    options: dict[str, Any]
    use_t: bool
    # The weights of the lags, where they are not Bartlett's.
    kernel: FloatArray | None = None

    def keywords(self) -> dict[str, Any]:
        """For ``cov_kwds``."""
        kernel = {} if self.kernel is None else {"weights_func": _Kernel(self.kernel)}
        return {**self.options, **kernel}


@dataclass(frozen=True)
class _Kernel:
    weights: FloatArray

    def __call__(self, lags: int) -> FloatArray:
        return self.weights


@dataclass(frozen=True, eq=False)
class Regression(Specification):
    """Ordinary or weighted least squares. Its data are arrays, or pandas as the user's were."""

    endog: Any
    exog: Any
    response_name: Hashable
    names: tuple[Hashable, ...]
    index: pd.Index | None
    # The positions of the user's rows that had missing values.
    dropped: tuple[int, ...]
    weights: FloatArray | None
    # Whether it was fitted as a Gaussian GLM.
    is_glm: bool
    covariance: Covariance
    formula: Formula | None

    @property
    def least_squares(self) -> Regression:
        return self

    @property
    def regressors(self) -> FloatArray:
        return np.asarray(self.exog, float).reshape(-1, len(self.names))

    @property
    def sqrt_weights(self) -> FloatArray:
        return np.ones(len(self.endog)) if self.weights is None else np.sqrt(self.weights)


def regression_of(results: Any) -> Regression | None:
    """None unless it is plain or weighted least squares."""
    if not _is_least_squares(results):
        return None
    model, data = results.model, results.model.data
    is_glm, exog = isinstance(model, GLM), as_given(data.orig_exog, model.exog)
    weights = np.broadcast_to(
        model.var_weights if is_glm else model.weights, len(model.endog)
    ).astype(float)
    dropped = tuple(map(int, getattr(data, "missing_row_idx", ())))
    return Regression(
        # Copies of what is the user's own, which a loop may fill again.
        as_given(data.orig_endog, model.endog).copy(),
        exog if hasattr(model, "formula") else exog.copy(),
        model.endog_names,
        tuple(model.exog_names),
        data.row_labels,
        dropped,
        None if (weights == 1).all() else weights,
        is_glm,
        _covariance(results),
        _formula(model, len(dropped)),
    )


def _is_least_squares(results: Any) -> bool:
    if not hasattr(results, "cov_params"):
        return False
    model = results.model
    is_altered = hasattr(results, "results_constrained") or getattr(results, "regularized", False)
    if is_altered or getattr(model, "exog", None) is None or not hasattr(results, "cov_type"):
        return False
    if type(model) is GLM:
        is_identity = type(model.family.link).__name__.lower() == "identity"
        has_offset = getattr(model, "offset", None) is not None
        return is_identity and not has_offset and bool(np.all(model.freq_weights == 1))
    return type(model) in (OLS, WLS)


def _covariance(results: Any) -> Covariance:
    stored, kind = getattr(results, "cov_kwds", None) or {}, results.cov_type
    options = {name: stored[name] for name in _COVARIANCE_OPTIONS if stored.get(name) is not None}
    if options.keys() & {"groups", "time"} and not stored.get("adjust_df", True):
        options["df_correction"] = False
    weigh = stored.get("weights_func", weights_bartlett)
    kernel = None if weigh is weights_bartlett else np.asarray(weigh(options["maxlags"]), float)
    return Covariance(kind, options, bool(results.use_t), kernel)


def _formula(model: Any, dropped: int) -> Formula | None:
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
    return Formula(text, frame, frame is given, numeric, namespace)
