"""AutoReg, ARDL, VAR and VECM."""

from typing import Any

import numpy as np
from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECM, VECMResults

from .._inputs.origin import Design, Origin, Refitter
from .._inputs.sample import Column
from .._typing import FloatArray
from .known import CheckedOptions, options
from .leverage import with_design
from .reader import Reader
from .recursion import lag_terms, run_forward, square_root
from .residuals import model_name, refitted, residual_columns


def read(results: Any) -> list[Column] | None:
    """The residuals of each equation."""
    if not isinstance(results, AutoRegResults | VARResults | VECMResults):
        return None
    model, names, residuals = results.model, None, np.asarray(results.resid)
    observed = model.endog
    refitter: Refitter | None = None
    if isinstance(results, VECMResults):
        refitter = _ErrorCorrection(results)
        fixed = (
            np.empty((len(residuals), 0)) if model.exog is None else model.exog[-len(residuals) :]
        )
    elif isinstance(results, VARResults):
        # Reordered results keep the model, whose names are in the old order.
        observed, names = results.endog, results.names
        fixed = results.endog_lagged[:, : results.k_exog]
        lags = list(range(1, results.k_ar + 1))
        refitter = _AutoregressionRefitter(observed, results.coefs, residuals, lags, fixed)
    elif model_name(results) == "UECM":
        # statsmodels 0.14 takes its fitted changes from the levels.
        fixed = np.asarray(model._x, float)
        residuals = np.ravel(model._y) - fixed @ np.asarray(results.params)
    else:
        lags, first = list(model.ar_lags or ()), model._deterministics.in_sample().shape[1]
        columns = np.arange(first, first + len(lags))
        coefficients = np.zeros((max(lags, default=0), 1, 1))
        coefficients[np.array(lags, int) - 1, 0, 0] = np.asarray(results.params)[columns]
        fixed = np.delete(model._x, columns, axis=1)
        refitter = _AutoregressionRefitter(observed, coefficients, residuals, lags, fixed)
    origin = refitted(refitter, residuals) if refitter else Origin(np.arange(len(residuals)))
    origin, keep, notes = with_design(origin, Design(np.asarray(fixed, dtype=float)))
    options: dict[str, Any] = {"source": observed, "notes": notes, "names": names, "origin": origin}
    return residual_columns(
        results, residuals, "Residuals", keep, forecast=(observed, None), **options
    )


class _Recursive(Refitter):
    """New data start from the observed first rows, with the same trend and regressors."""

    optimises = False

    def __init__(self, observed: FloatArray, coefficients: FloatArray, errors: FloatArray) -> None:
        self.observed = np.reshape(observed, (len(observed), -1)).astype(float)
        self.coefficients, self.errors = coefficients, np.reshape(errors, (len(errors), -1))
        self.first = len(observed) - len(errors)

    def simulate(self, rng: np.random.Generator, size: int) -> FloatArray:
        observed, errors, first = self.observed, self.errors, self.first
        rest = observed[first:] - errors - lag_terms(observed, self.coefficients, first)
        root = square_root(errors.T @ errors / len(errors))
        shocks = rng.standard_normal((size, *errors.shape)) @ root.T
        return run_forward(observed[:first], self.coefficients, rest + shocks)


class _AutoregressionRefitter(_Recursive):
    def __init__(
        self,
        observed: FloatArray,
        coefficients: FloatArray,
        errors: FloatArray,
        lags: list[int],
        fixed: FloatArray,
    ) -> None:
        super().__init__(observed, coefficients, errors)
        self.lags, self.basis = lags, Design(np.asarray(fixed, dtype=float)).basis()

    def residuals(self, data: FloatArray) -> FloatArray:
        table = np.hstack([data[self.first - lag : len(data) - lag] for lag in (0, *self.lags)])
        table -= self.basis @ (self.basis.T @ table)
        now, before = np.hsplit(table, [data.shape[1]])
        if not self.lags:
            return now
        before = before / np.linalg.norm(before, axis=0)
        return now - before @ np.linalg.lstsq(before, now, rcond=None)[0]


class _ErrorCorrection(_Recursive):
    def __init__(self, results: Any) -> None:
        model = results.model
        super().__init__(model.endog, results.var_rep, results.resid)
        names = ("exog", "exog_coint", "k_ar_diff", "coint_rank", "deterministic", "seasons")
        self.options = {name: getattr(model, name) for name in (*names, "first_season")}

    def residuals(self, data: FloatArray) -> FloatArray:
        return VECM(data, **self.options).fit().resid


_TERMS = "trend seasonal period exog hold_back deterministic"
KNOWN = CheckedOptions(
    "statsmodels",
    {
        "AutoReg": options(_TERMS),
        "ARDL": options(f"{_TERMS} order fixed causal"),
        "UECM": options(f"{_TERMS} order fixed causal"),
        "VAR": options("exog"),
        "VECM": options("exog exog_coint k_ar_diff coint_rank deterministic seasons first_season"),
    },
)
READER = Reader(read, KNOWN)
