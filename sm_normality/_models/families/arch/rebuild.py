"""A volatility model in plain values, and built again with a change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._code.data import rows_of_fit
from ...._code.expressions import ARCH_MODEL, Code, given, short
from ...._typing import FloatArray
from ...error_models import CLASSES, LAWS, likeliest_errors, needs_rescaling
from ...rebuild import DiagnosedRows, Rebuild
from ...specification import Specification, as_given

_MEANS = {"ZeroMean": "Zero", "ConstantMean": "Constant", "LS": "LS", "ARX": "ARX", "HARX": "HARX"}
# A volatility process -> its name for arch_model, and the options that it keeps.
_PROCESSES = {
    "ConstantVariance": ("Constant", ()),
    "ARCH": ("GARCH", ("p", "o", "q")),
    "GARCH": ("GARCH", ("p", "o", "q", "power")),
    "EGARCH": ("EGARCH", ("p", "o", "q")),
}
_LAWS = {name: law for law, name in CLASSES.items()}
# A law -> those that have it as a special case, or a limit.
_WIDER_LAWS = {"normal": LAWS, "t": ("t", "skewt"), "skewt": ("skewt",), "ged": ("ged",)}
# A variance's weights start at this share of the user's, so that rounding takes no sum of them
# past its bound. So many digits keep a high level within its standard error.
_INSIDE, _MEAN_DIGITS = 0.999, 7
# Where a new shape starts.
_USUAL_SHAPES = {"normal": [], "t": [8.0], "skewt": [8.0, 0.0], "ged": [2.0]}
_DEFAULTS = {
    "mean": "Constant",
    "vol": "GARCH",
    "p": 1,
    "o": 0,
    "q": 1,
    "power": 2,
    "dist": "normal",
}
# A volatility model is fitted to the part after a break only if that has so many rows.
_FEWEST_ROWS = 100
# Clusters that so many lags of the shocks leave are not for one more to mend.
_MOST_LAGS = 2


@dataclass(frozen=True, eq=False)
class VolatilityModel(Specification):
    """A fit that ``arch_model`` can make."""

    endog: Any
    exog: Any
    options: dict[str, Any]
    fit_options: dict[str, Any]
    # As they are, where the test takes their normal scores.
    standardised_residuals: FloatArray
    # False if the user forbade it; and what their fit multiplied the data by.
    rescale: bool = True
    scale: float = 1.0
    names: tuple[str, ...] = ()

    def rebuild(self, diagnosed: DiagnosedRows) -> Rebuild:
        return VolatilityRebuild(self, diagnosed)


def volatility_model(results: Any) -> VolatilityModel | None:
    model = results.model
    mean, process, law = (
        type(part).__name__ for part in (model, model.volatility, model.distribution)
    )
    if mean not in _MEANS or process not in _PROCESSES or law not in _LAWS:
        return None
    if not (model.constant or mean == "ZeroMean") or model.use_rotated:
        return None
    options: dict[str, Any] = {"mean": _MEANS[mean]}
    if model._lags.size:
        options["lags"] = (
            model._lags[1].tolist() if mean == "ARX" else np.asarray(model.lags).tolist()
        )
    options["vol"], kept = _PROCESSES[process]
    options |= {name: getattr(model.volatility, name) for name in kept}
    options["dist"] = _LAWS[law]
    fit_options: dict[str, Any] = {"disp": "off"}
    longest = int(np.max(model._lags, initial=0))
    if results.fit_start > longest:
        fit_options["first_obs"] = int(results.fit_start - longest)
    if results.fit_stop < len(model.y):
        fit_options["last_obs"] = int(results.fit_stop)
    # A fit by least squares keeps the estimator's title rather than its name.
    if not results.cov_type.startswith(("robust", "White")):
        fit_options["cov_type"] = "classic"
    endog = as_given(model.y, np.asarray(model.y))
    exog = None if model.x is None else as_given(model.x, np.asarray(model.x))
    return VolatilityModel(
        endog,
        exog,
        options,
        fit_options,
        np.array(results.std_resid, float),
        rescale=model.rescale is not False,
        scale=float(getattr(model, "scale", 1.0)),
        names=tuple(results.params.index),
    )


class VolatilityRebuild(Rebuild):
    """The same model with other errors, with a richer variance, or of the data after a break."""

    models_errors = can_leave_out = True

    def __init__(self, model: VolatilityModel, diagnosed: DiagnosedRows) -> None:
        super().__init__(diagnosed)
        self._model = model
        self._options, self._fit_options = dict(model.options), dict(model.fit_options)
        self._shocks = model.standardised_residuals[diagnosed.places]

    def add_dummies(self, rows: Sequence[int]) -> None:
        """The tails of its errors allow for them."""

    def leave_out(self, rows: Sequence[int]) -> None:
        super().leave_out(rows)
        for end in self._fit_options.keys() & {"first_obs", "last_obs"}:
            earlier = self.diagnosed.places[list(rows)] < self._fit_options[end]
            self._fit_options[end] -= int(earlier.sum())

    def add_trend(self, degree: int) -> None:
        """As a second cause, it is left for the diagnosis of the new fit."""

    def add_season(self, period: int) -> None:
        """As a second cause, it is left for the diagnosis of the new fit."""

    def shift_level(self, row: int) -> None:
        self._start_at(row)

    def break_variance(self, row: int, ratio: float) -> None:
        self._start_at(row)

    def _start_at(self, row: int) -> None:
        if len(self._shocks) - row >= _FEWEST_ROWS:
            self._fit_options["first_obs"] = int(self.diagnosed.places[row])
            self.actions.append(f"fit the model to the data from {self._place(row)} on")

    def cluster_variance(self, volatility: FloatArray) -> None:
        action, changes = _richer_variance(self._options, self.diagnosed.z)
        if changes.get("p", 0) > _MOST_LAGS:
            return
        self.actions.append(action)
        self._options |= changes
        self._shocks = self._shocks / volatility

    def choose_errors(self, laws: Sequence[str]) -> None:
        own = self._options["dist"]
        first = int(np.searchsorted(self.diagnosed.places, self._fit_options.get("first_obs", 0)))
        # A shape in the normal scores of other errors says only that those are wrong.
        law = likeliest_errors(self._shocks[first:], laws if own == "normal" else ()).law
        is_narrower = own in _WIDER_LAWS[law]
        if not is_narrower:
            self._options["dist"] = law
            self.actions.append(f"give the model {LAWS[law][0]} errors")

    def code(self) -> Code:
        model = self._model
        options = {k: value for k, value in self._options.items() if value != _DEFAULTS.get(k)}
        response = given("fit.model.y", model.endog)
        rows = rows_of_fit(response, self.diagnosed.places, self.diagnosed.timeline)
        if model.exog is not None:
            x = given("fit.model.x", model.exog)
            options = {"x": rows.without(self.left_out, x) if self.left_out else x, **options}
        if self.left_out:
            response = rows.without(self.left_out, response)
        start = {"starting_values": found} if (found := self._start()) else {}
        built = ARCH_MODEL(response, **options, rescale=model.rescale)
        return built.fit(**start, **self._fit_options)

    @property
    def only_adds(self) -> bool:
        is_nested = self._options["dist"] in _WIDER_LAWS[self._model.options["dist"]]
        has_same_rows = self._fit_options == self._model.fit_options and not self.left_out
        return bool(self.actions) and is_nested and has_same_rows

    @property
    def changes_units(self) -> bool:
        return self._model.rescale and needs_rescaling(self._model.scale * self._model.response)

    def _start(self) -> list[float] | None:
        """The user's estimates, with no weight on a new lag; None where they would not serve."""
        model, old, new = self._model, self._model.options, self._options
        is_same_process = old["vol"] == new["vol"] and not self.changes_units
        if not (self.only_adds and is_same_process and model.reported):
            return None
        count = len(model.names) - LAWS[old["dist"]][1]
        names, values = list(model.names[:count]), list(model.reported.params[:count])
        for option, later in (("p", ("gamma", "beta")), ("o", ("beta",)), ("q", ())):
            if old.get(option) != new.get(option):
                place = len(names) - sum(name.partition("[")[0] in later for name in names)
                names.insert(place, option)
                values.insert(place, 0.0)
        shape = model.reported.params[count:].tolist()
        shape += _USUAL_SHAPES[new["dist"]][len(shape) :]
        mean = names.index("omega" if "omega" in names else "sigma2")
        start = [short(value, _MEAN_DIGITS) for value in values[:mean]]
        start += [short(_INSIDE * value, 4) for value in values[mean:]]
        return start + [short(each) for each in shape]


def _richer_variance(options: dict[str, Any], z: np.ndarray) -> tuple[str, dict[str, Any]]:
    """The term whose score is the larger: of the last shock's sign, or of the size of one more."""
    if options["vol"] == "Constant":
        return "give the model a GARCH variance", {"vol": "GARCH"}
    if not options["q"]:
        return "let the variance follow its own past", {"q": 1}
    squares, lag = z**2, options["p"] + 1
    of_sign = np.corrcoef(squares[1:], (squares * np.sign(z))[:-1])[0, 1]
    of_size = np.corrcoef(squares[lag:], squares[:-lag])[0, 1]
    if not options["o"] and abs(of_sign) > of_size:
        return "let the variance follow the sign of a shock", {"o": 1}
    return "give the variance one more lag", {"p": lag}
