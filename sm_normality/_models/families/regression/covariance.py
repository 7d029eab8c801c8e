"""How a regression's standard errors were found, so that a new fit finds them in the same way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.stats.sandwich_covariance import weights_bartlett

from ...._code.expressions import Code, given, literal
from ...._storage import Stored
from ...._typing import FloatArray

_COVARIANCE_OPTIONS = "groups", "time", "maxlags", "use_correction", "scale"


@dataclass(frozen=True, eq=False)
class Covariance(Stored):
    """How a regression's standard errors were found, in the terms of statsmodels."""

    kind: str
    options: dict[str, Any]
    use_t: bool
    # The weights of the lags, where they are not Bartlett's.
    kernel: FloatArray | None = None

    @property
    def clusters(self) -> np.ndarray | None:
        """The label of each row, with a column for each way; None unless it is clustered."""
        is_clustered = self.kind.lower().startswith("cluster")
        return np.asarray(self.options["groups"]) if is_clustered else None

    def keywords(self) -> dict[str, Any]:
        """For ``cov_kwds``."""
        kernel = {} if self.kernel is None else {"weights_func": _Kernel(self.kernel)}
        return {**self.options, **kernel}

    @property
    def is_classical(self) -> bool:
        return self.kind == "nonrobust"

    @property
    def has_lags(self) -> bool:
        """Whether it takes the rows for time, as HAC errors do."""
        return "maxlags" in self.options

    @property
    def allows_dependence(self) -> bool:
        """Whether it has lags or clusters."""
        return self.has_lags or "groups" in self.options

    def fit_options(self, loses_scale: bool, of_rows: Callable[[Code], Code]) -> dict[str, Any]:
        """For ``fit``, as code. `of_rows` gives the labels of the rows that are fitted."""
        options: dict[str, Any] = {}
        if not self.is_classical and not loses_scale:
            options["cov_type"] = self.kind
            keywords = {
                name: value
                if np.isscalar(value) or isinstance(value, Code)
                else given(f"fit.cov_kwds[{name!r}]", value)
                for name, value in self.keywords().items()
            }
            if self.kind == "cluster" and keywords.get("use_correction") is True:
                del keywords["use_correction"]  # Its default.
            if "groups" in keywords:
                keywords["groups"] = of_rows(literal(keywords["groups"]))
            options |= {"cov_kwds": keywords} if keywords else {}
        # By default, statsmodels uses t for classical errors alone.
        if self.use_t != self.is_classical:
            options["use_t"] = self.use_t
        return options


@dataclass(frozen=True)
class _Kernel:
    weights: FloatArray

    def __call__(self, lags: int) -> FloatArray:
        return self.weights


def usual_lags(nobs: float) -> int:
    """What statsmodels takes for ``maxlags=None``, after Newey and West (1994)."""
    return int(4 * (nobs / 100) ** (2 / 9))


def has_fixed_scale(results: Any) -> bool:
    return str(getattr(results, "cov_type", "")).replace("_", " ") == "fixed scale"


def covariance_of(results: Any) -> Covariance:
    stored, kind = getattr(results, "cov_kwds", None) or {}, results.cov_type
    options = {name: stored[name] for name in _COVARIANCE_OPTIONS if stored.get(name) is not None}
    if kind.lower() == "hac" and "maxlags" not in options:
        options["maxlags"] = usual_lags(results.nobs)
    if options.keys() & {"groups", "time"} and not stored.get("adjust_df", True):
        options["df_correction"] = False
    weigh = stored.get("weights_func", weights_bartlett)
    kernel = None if weigh is weights_bartlett else np.asarray(weigh(options["maxlags"]), float)
    return Covariance(kind, options, bool(results.use_t), kernel)
