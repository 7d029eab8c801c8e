"""Volatility models of the arch package."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.sample import Column
from .._statistics.families import scores_from_log_tails
from .._typing import FloatArray
from .residuals import comes_from


def read(fitted: Any) -> list[Column] | None:
    """Standardised residuals, as normal scores where the model claims another distribution."""
    if comes_from(fitted, "arch") and hasattr(type(fitted), "std_resid"):
        return [_arch_column(fitted)]
    return None


def _arch_column(results: Any) -> Column:
    model, errors = results.model, results.model.distribution
    residuals = results.std_resid
    values, content = np.array(residuals, dtype=float), "Standardised residuals"
    notes: tuple[str, ...] = ()
    if type(errors).__name__ != "Normal":
        shape = np.asarray(results.params)[len(results.params) - errors.num_params :]
        present = ~np.isnan(values)
        values[present] = _arch_scores(values[present], errors, shape)
        content = "Normal scores of the standardised residuals"
        origin = (
            "Its shape was estimated from these data, which makes the test conservative."
            if hasattr(results, "param_cov")
            else "Its shape was fixed."
        )
        notes = (
            f"The model claims {errors.name} errors, not normal ones, so the residuals were "
            f"tested through that distribution, as normal scores. {origin}",
        )
    return Column(
        values,
        getattr(model.y, "name", None),
        getattr(residuals, "index", None),
        content,
        model.volatility.name,
        claim=errors.name if notes else None,
        notes=notes,
    )


def _arch_scores(values: FloatArray, errors: Any, shape: FloatArray) -> FloatArray:
    kind = type(errors).__name__
    lower = errors.cdf(values, shape)
    # arch has no survival functions, so the upper tail is the lower one of the mirror image.
    if kind in ("StudentsT", "GeneralizedError", "SkewStudent"):
        upper = errors.cdf(-values, shape * [1, -1] if kind == "SkewStudent" else shape)
    else:
        upper = 1 - lower
    return scores_from_log_tails(*np.log(np.maximum([lower, upper], 1e-300)))
