"""A regression with a likelihood of its own, in plain values, and built again with a change."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM

from ...._claims.borrowed import Borrowed, borrowed_family, borrowed_link, link_named
from ...._claims.likelihood import Likelihood
from ...._claims.regressions import (
    CountRegression,
    GeneralisedPoissonCounts,
    Hurdle,
    NegativeBinomialCounts,
    ZeroInflated,
)
from ...._code.expressions import NP, SM, STATS, Code, NoCode, given, imported
from ...._typing import FloatArray
from ...rebuild import DiagnosedRows
from .covariance import Covariance, covariance_of
from .terms import RegressionData, TermsRebuild, data_of

# The classes that can be built again, and their options that are plain values.
_PLAIN_OPTIONS = {
    "GLM": (),
    "Logit": (),
    "Probit": (),
    "Poisson": (),
    "NegativeBinomial": ("loglike_method",),
    "NegativeBinomialP": ("p",),
    "GeneralizedPoisson": ("p",),
    "ZeroInflatedPoisson": ("inflation",),
    "ZeroInflatedNegativeBinomialP": ("inflation", "p"),
    "ZeroInflatedGeneralizedPoisson": ("inflation", "p"),
    "HurdleCountModel": ("dist", "p", "zerodist", "pzero"),
    "TruncatedLFPoisson": ("truncation",),
    "TruncatedLFNegativeBinomialP": ("truncation", "p"),
    "BetaModel": (),
    "OrderedModel": (),
}
_DEFAULTS = {
    "loglike_method": "nb2",
    "inflation": "logit",
    "dist": "poisson",
    "zerodist": "poisson",
    "truncation": 0,
}
# The modules of those that statsmodels.api lacks.
_MODULES = {
    "BetaModel": "statsmodels.othermod.betareg",
    "OrderedModel": "statsmodels.miscmodels.ordinal_model",
}
# Options with a value for each row, and the value that stands for none.
_ROW_OPTIONS = {
    "offset": 0,
    "exposure": 0,
    "var_weights": 1,
    "freq_weights": 1,
    "exog_infl": 1,
    "exog_precision": 1,
}
# statsmodels' optimisers can fail on a larger regressor.
_LARGE_REGRESSOR = 100
_FAMILY_NUMBERS = {"NegativeBinomial": "alpha", "Tweedie": "var_power"}


@dataclass(frozen=True, eq=False)
class LikelihoodFit(RegressionData):
    """A GLM, or a binary, count, beta or ordinal regression."""

    # Its class in statsmodels; empty if it cannot be built again.
    constructor: str
    # A GLM has its family's name and arguments as "family". Exposure is kept as a log.
    options: dict[str, Any]
    row_options: dict[str, FloatArray]
    covariance: Covariance
    # That of a GLM of counts or shares, if it is a quasi-likelihood.
    scale: float | None
    estimates: FloatArray

    @property
    def offset(self) -> Any:
        return self.row_options.get("offset", 0.0) + self.row_options.get("exposure", 0.0)

    @property
    def is_weighted(self) -> bool:
        return bool(self.row_options.keys() & {"var_weights", "freq_weights"})

    @property
    def has_two_responses(self) -> bool:
        """Whether they are successes and failures."""
        return np.shape(self.endog)[1:] == (2,)

    def built_by_formula(self, diagnosed: DiagnosedRows) -> Any:
        return LikelihoodRebuild(self, diagnosed, uses_formula=True).unfitted().run()

    def rebuild(self, diagnosed: DiagnosedRows) -> LikelihoodRebuild:
        if not self.constructor:
            raise NoCode
        return LikelihoodRebuild(self, diagnosed, self.can_use_formula(diagnosed))


def likelihood_fit(results: Any) -> LikelihoodFit | None:
    """None if the model has no regressors, or has cut rows from its data."""
    model = results.model
    if model.exog is None or len(model.endog) != len(model.data.orig_endog):
        return None
    name, fields = type(model).__name__, data_of(model)
    fields["names"], fields["response_name"] = _names_of(model), str(model.data.ynames)
    if name == "OrderedModel":  # Its data may be categories, and its own response is their codes.
        fields["endog"] = np.array(model.endog)
    elif isinstance(fields["endog"], np.ndarray):  # A binomial's own is shares, of two columns.
        fields["endog"] = np.array(
            model.data.orig_endog if np.ndim(model.data.orig_endog) > 1 else model.endog
        )
    is_altered = hasattr(results, "results_constrained") or not hasattr(results, "cov_type")
    is_known = name in _PLAIN_OPTIONS and type(model).__module__.startswith("statsmodels.")
    is_quasi = isinstance(model, GLM) and _has_no_scale(model) and getattr(results, "scale", 1) != 1
    return LikelihoodFit(
        **fields,
        constructor=name if is_known and not is_altered else "",
        options=_options_of(model) if is_known else {},
        row_options=_row_options_of(model),
        covariance=Covariance("nonrobust", {}, False) if is_altered else covariance_of(results),
        scale=float(results.scale) if is_quasi else None,
        estimates=np.array(results.params, float),
    )


def _has_no_scale(model: GLM) -> bool:
    return type(model.family).__name__ in ("Binomial", "Poisson", "NegativeBinomial")


def _names_of(model: Any) -> tuple[Hashable, ...]:
    """Of its regressors. Its own list also has the parameters of its zeros and its dispersion."""
    if isinstance(exog := model.data.orig_exog, pd.DataFrame | pd.Series):
        return tuple(pd.DataFrame(exog).columns)
    is_constant = np.ptp(model.exog, axis=0) == 0
    numbers = np.cumsum(~is_constant)
    return tuple("const" if c else f"x{i}" for c, i in zip(is_constant, numbers, strict=True))


def _options_of(model: Any) -> dict[str, Any]:
    name = type(model).__name__
    if isinstance(model, GLM):
        family = type(model.family).__name__
        options: dict[str, Any] = {"link": borrowed_link(model.family.link)}
        if number := _FAMILY_NUMBERS.get(family):
            options[number] = getattr(model.family, number)
        return {"family": (family, options)}
    if name == "BetaModel":
        return {key: borrowed_link(getattr(model, key)) for key in ("link", "link_precision")}
    if name == "OrderedModel":
        return {"distr": borrowed_family(model.distr)}
    counts = getattr(model, "model2", model)
    known = {
        "loglike_method": getattr(model, "loglike_method", None),
        "inflation": getattr(model, "inflation", None),
        "truncation": getattr(model, "trunc", None),
        "p": _power_of(getattr(counts, "model_main", counts)),
    }
    if name == "HurdleCountModel":
        known["pzero"] = _power_of(model.model1.model_main)
        known["dist"] = "negbin" if known["p"] else "poisson"
        known["zerodist"] = "negbin" if known["pzero"] else "poisson"
    options = {key: known[key] for key in _PLAIN_OPTIONS[name]}
    defaults = _DEFAULTS | {"p": 1 if name == "GeneralizedPoisson" else 2}
    return {key: value for key, value in options.items() if value not in (None, defaults.get(key))}


def _power_of(model: Any) -> float | None:
    """The p of a law of counts, which a generalised Poisson keeps less one."""
    if (power := getattr(model, "parameterization", None)) is None:
        return None
    return power + 1 if "GeneralizedPoisson" in type(model).__name__ else power


def _row_options_of(model: Any) -> dict[str, FloatArray]:
    found: dict[str, Any] = {name: getattr(model, name, None) for name in _ROW_OPTIONS}
    return {
        name: np.array(values, float)
        for name, values in found.items()
        if np.ndim(values) and np.any(values != _ROW_OPTIONS[name])
    }


class LikelihoodRebuild(TermsRebuild):
    """It can also get another law, link, scale or covariance."""

    _regression: LikelihoodFit

    def __init__(self, fit: LikelihoodFit, diagnosed: DiagnosedRows, uses_formula: bool) -> None:
        super().__init__(fit, diagnosed, uses_formula, fit.covariance.kind)
        self.constructor, self.covariance = fit.constructor, fit.covariance
        self._options, self._scale = dict(fit.options), fit.scale
        self._row_options = {name: self._row_option(name) for name in fit.row_options}
        self._has_new_link = False
        # Where among the actions is that of its law or its scale, which a later change may replace.
        self._of_dispersion: int | None = None

    def _given_response(self) -> Code:
        if self._regression.has_two_responses:
            return given("fit.model.data.orig_endog", self._regression.endog)
        return super()._given_response()

    def _row_option(self, name: str) -> Code:
        values = given(f"fit.model.{name}", self._regression.row_options[name])
        return NP.exp(values) if name == "exposure" else values

    # The changes.

    def use_counts(self, likelihood: Likelihood, action: str) -> None:
        """Statsmodels' model of this law, in place of any that an earlier change chose."""
        has_offset = bool(self._row_options.keys() & {"offset", "exposure"})
        # Only a GLM has weights or another link; a hurdle has no offset and no robust errors.
        if self._regression.is_weighted or self._has_new_link:
            raise NoCode
        if isinstance(likelihood, Hurdle) and (has_offset or not self.covariance.is_classical):
            raise NoCode
        (self.constructor, self._options), self._scale = _model_of_counts(likelihood), None
        self._row_options.pop("exog_infl", None)
        if self.constructor.startswith("Truncated") and "exposure" in self._row_options:
            # These take the log of an exposure twice, so it goes into the offset.
            logs = given("fit.model.exposure", self._regression.row_options["exposure"])
            offset = self._row_options.get("offset")
            self._row_options = {"offset": logs if offset is None else offset + logs}
        if isinstance(likelihood, ZeroInflated) and likelihood.indices[0].design is not None:
            self._row_options |= self._inflation(likelihood.indices[0].basis.shape[1])
        self._withdraw_dispersion()
        self._add_dispersion(action)

    def _add_dispersion(self, action: str) -> None:
        self._of_dispersion = len(self.actions)
        self.actions.append(action)

    def _withdraw_dispersion(self) -> None:
        if self._of_dispersion is not None:
            del self.actions[self._of_dispersion]
            self._of_dispersion = None

    def _inflation(self, width: int) -> dict[str, Code]:
        """So many regressors of the extra zeros: a constant, the user's own, or the mean's."""
        own = self._regression.row_options.get("exog_infl")
        if own is not None and own.shape[1] == width:
            return {"exog_infl": self._row_option("exog_infl")}
        return (
            {"exog_infl": given("fit.model.exog", self._regression.regressors)} if width > 1 else {}
        )

    def use_family(self, family: str | None, link: Borrowed | None, action: str) -> None:
        """A GLM with this family and this link. None keeps its own."""
        own, arguments = self._options.get("family", (family, {}))
        self._has_new_link |= link is not None
        self.constructor = "GLM"
        self._options = {"family": (family or own, arguments | ({"link": link} if link else {}))}
        self.actions.append(action)

    def estimate_scale(self, dispersion: float) -> None:
        if self.constructor == "Poisson":
            self.constructor, self._options = (
                "GLM",
                {"family": ("Poisson", {"link": link_named("Log")})},
            )
        if self.constructor != "GLM":
            raise NoCode
        if self._scale is None and self.covariance.is_classical:
            self._scale = dispersion
            self._add_dispersion("estimate the scale, as a quasi-likelihood does")

    def use_covariance(self, covariance: Covariance, action: str) -> None:
        if self.constructor == "HurdleCountModel":
            raise NoCode
        if self._scale is not None and self._regression.scale is None:
            # Robust errors allow for any dispersion, and ignore a scale.
            self._scale = None
            self._withdraw_dispersion()
        self.covariance = covariance
        self.actions.append(action)

    def rescale(self) -> bool:
        """Whether any large regressor could be put in larger units, for the optimiser's sake."""
        actions, sizes = list(self.actions), np.abs(self._regression.regressors).max(axis=0)
        units = np.where(sizes > _LARGE_REGRESSOR, 10 ** np.floor(np.log10(sizes.clip(1))), 1)
        done = [
            self.replace_term("", int(column), lambda x, unit=int(units[column]): x / unit)  # type: ignore[misc]
            for column in np.flatnonzero(units > 1)
        ]
        self.actions = [*actions, "rescale its large regressors"] if any(done) else actions
        return any(done)

    # The new fit.

    @property
    def _matches_rows(self) -> bool:
        has_values = bool(self._row_options) or "groups" in self.covariance.options
        return super()._matches_rows or has_values

    @property
    def setup(self) -> str:
        module = _MODULES.get(self.constructor)
        return (
            f"from {module} import {self.constructor}\n{super().setup}" if module else super().setup
        )

    def unfitted(self) -> Code:
        name = self.constructor
        options = {key: _as_code(key, value) for key, value in self._options.items()}
        options |= {key: self._kept(values) for key, values in self._row_options.items()}
        return self.model(
            imported(name, _MODULES[name], name) if name in _MODULES else name, **options
        )

    def code(self, **optimiser: Any) -> Code:
        options = self.covariance.fit_options(False, self._kept)
        # These models use z tests, whatever their covariance.
        options.pop("use_t", None)
        options |= {"use_t": True} if self.covariance.use_t else {}
        if self._scale is not None:
            # Pearson's scale in statsmodels ignores the trials of a response in two columns.
            options["scale"] = round(self._scale, 3) if self._regression.has_two_responses else "X2"
        quiet = {} if self.constructor == "GLM" else {"disp": 0}
        return self.unfitted().fit(**optimiser, **quiet, **options)


def _as_code(key: str, value: Any) -> Any:
    if key == "family":
        name, arguments = value
        own = getattr(SM.families, name)
        codes = {each: _as_code(each, argument) for each, argument in arguments.items()}
        if arguments["link"].name == type(own.run()(**_numbers(arguments)).link).__name__:
            del codes["link"]  # Its default.
        return own(**codes)
    if not isinstance(value, Borrowed):
        return value
    if not value.name:
        return given("fit.model.distr" if key == "distr" else "fit.model.family.link", value.value)
    if value.options is None:
        return getattr(STATS, value.name)
    return getattr(SM.families.links, value.name)(**value.options)


def _numbers(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name != "link"}


def _model_of_counts(likelihood: Likelihood) -> tuple[str, dict[str, Any]]:
    """The name of its class, and its options."""
    assert isinstance(likelihood, CountRegression | ZeroInflated | Hurdle)
    family, options = likelihood.family, dict[str, Any]()
    name = "Poisson"
    if isinstance(family, NegativeBinomialCounts):
        name, options = "NegativeBinomialP", {} if family.power == 2 else {"p": family.power}
    elif isinstance(family, GeneralisedPoissonCounts):
        name, power = "GeneralizedPoisson", int(family.power) + 1
        # Its default is 1 alone, and 2 with extra zeros.
        options = (
            {} if power == (2 if isinstance(likelihood, ZeroInflated) else 1) else {"p": power}
        )
    if isinstance(likelihood, ZeroInflated):
        inflation = {"inflation": "probit"} if likelihood.is_probit else {}
        return f"ZeroInflated{name}", options | inflation
    if isinstance(likelihood, CountRegression) and likelihood.truncation < 0:
        return (
            "NegativeBinomial" if name == "NegativeBinomialP" and not options else name
        ), options
    if name == "GeneralizedPoisson":
        raise NoCode
    if isinstance(likelihood, CountRegression):
        cut = {"truncation": likelihood.truncation} if likelihood.truncation else {}
        return f"TruncatedLF{name}", options | cut
    if name != "Poisson":
        options["dist"] = "negbin"
    if isinstance(zeros := likelihood.of_zeros, NegativeBinomialCounts):
        options |= {"zerodist": "negbin", "pzero": zeros.power}
    return "HurdleCountModel", options
