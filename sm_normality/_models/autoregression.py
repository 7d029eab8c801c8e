"""AutoReg, ARDL, VAR and VECM."""

from __future__ import annotations

from typing import Any

from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .._inputs.sample import Column
from .residuals import residual_columns


def read(results: Any) -> list[Column] | None:
    """The residuals of each equation."""
    if not isinstance(results, AutoRegResults | VARResults | VECMResults):
        return None
    return residual_columns(results, results.resid, "Residuals", source=results.model.endog)
