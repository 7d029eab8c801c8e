"""What a fitted likelihood claims of its responses, and the checks that it claims a law at all."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._claims.likelihood import Likelihood
from .._inputs.keys import GivenRows
from .._notes import Note
from .._storage import Stored
from .._typing import FloatArray, IntArray

# A law may differ from its fit by these shares, which is rounding, in single precision too.
_SAME_LOGLIK, _SAME_MEAN = 1e-4, 1e-5
# Added to the size of a log-likelihood, which is near 0 where a fit separates its outcomes.
_LEAST_LOGLIK = 10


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
    # The fit's `Specification`, if it has one.
    specification: Any = None

    def kept(self) -> KeptFit:
        labels = self.index[self.rows]
        return KeptFit(
            self.likelihood, self.response, self.rows, labels, self.law_name, self.specification
        )


@dataclass(frozen=True, eq=False)
class KeptFit(Stored):
    """What a result keeps of a claim, for its diagnosis."""

    likelihood: Likelihood
    response: FloatArray
    rows: IntArray
    labels: pd.Index
    law_name: str
    specification: Any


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


def check_loglik(claim: FitClaim, own: float) -> None:
    """
    Raise unless the law that was read gives the fit's `own` log-likelihood.

    statsmodels has none just past the edge of a model, as where a fit separates its outcomes.
    """
    densities = claim.likelihood.law.log_density(claim.response)
    total = densities.sum() if claim.repeats is None else densities @ claim.repeats
    if np.isfinite(total) and abs(total - own) > _SAME_LOGLIK * (
        np.abs(densities).sum() + _LEAST_LOGLIK
    ):
        raise _misread(claim, f"its log-likelihood is {own:,.6g}, and not {total:,.6g}")


def check_mean(claim: FitClaim, read: FloatArray, own: FloatArray) -> None:
    """Raise unless the means that were read are the fit's `own`."""
    if (gap := np.abs(read - own).max()) > _SAME_MEAN * np.abs(own).max():
        raise _misread(claim, f"its fitted means differ from that law's by up to {gap:.3g}")


def _misread(claim: FitClaim, sign: str) -> ValueError:
    return ValueError(
        f"This {claim.model} fit is not the {claim.law_name} model that it was read as: {sign}. So "
        "its distribution is not known. Pass the observations and that distribution to "
        "calibration_test."
    )


def unusable_fit(model: str, sign: str) -> ValueError:
    return ValueError(
        f"This {model} fit has failed: {sign}. Fit it again with rescaled regressors, a higher "
        "maxiter or a simpler model."
    )
