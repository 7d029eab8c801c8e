"""What a fitted likelihood claims of its responses, and the checks that it claims a law at all."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._claims.likelihood import Likelihood
from .._inputs.keys import GivenRows
from .._notes import Note
from .._typing import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class FitClaim:
    """A likelihood, with its responses in the units of its law."""

    likelihood: Likelihood
    response: FloatArray
    law_name: str
    model: str
    name: Hashable
    # The fit's rows, and the places among them of those that have weight.
    index: pd.Index
    given: GivenRows
    rows: IntArray
    # How many observations each stands for, if the fit has frequency weights.
    repeats: FloatArray | None = None
    notes: tuple[Note, ...] = ()
    is_penalised: bool = False


def check_whole(claim: FitClaim) -> None:
    """Raise if the law is of counts, and the responses are none."""
    y = claim.response
    is_broken = (np.abs(y - y.round()) > 1e-6 * np.maximum(y, 1)) | (y < 0)
    if claim.likelihood.law.is_discrete and is_broken.any():
        raise ValueError(
            f"This {claim.model} fit is a quasi-likelihood: {is_broken.sum():,} of its responses, "
            f"times any var_weights, are no counts (such as {y[is_broken][0]:g}), so it claims no "
            f"{claim.law_name} distribution. Give counts with their exposure or trials; or fit a "
            "gamma, Tweedie or beta model."
        )


def check_finite(claim: FitClaim) -> None:
    """Raise unless the fit's log-likelihood is finite."""
    if not np.isfinite(claim.likelihood.loglik(claim.response)):
        raise unusable_fit(claim.model, "its estimates give some rows no distribution")


def unusable_fit(model: str, sign: str) -> ValueError:
    return ValueError(
        f"This {model} fit has failed: {sign}. Fit it again with rescaled regressors, a higher "
        "maxiter or a simpler model."
    )
