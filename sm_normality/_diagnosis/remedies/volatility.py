"""The remedy for an arch model: other errors, a richer variance, or later data."""

from typing import Any

import numpy as np

from ..._models.families.arch.rebuild import VolatilityModel
from ..causes import Search
from ..finding import OF_SHAPE, Finding
from .code import ARCH_MODEL, given
from .errors import LAWS, likeliest_errors
from .remedy import Remedy, in_turn, places_of

# A volatility model is fitted to the part after a break only if that has so many rows.
_FEWEST_ROWS = 100
_BREAKS = "variance_break", "level_shift"


def volatility_remedy(
    findings: tuple[Finding, ...], search: Search, model: VolatilityModel
) -> Remedy | None:
    if findings[0].cause in ("trend", "season"):
        return None
    assert search.sample.origin is not None
    places, options, fit_options = (
        search.sample.origin.rows,
        dict(model.options),
        dict(model.fit_options),
    )
    shocks, actions = model.standardised_residuals[places], []
    for found in findings:
        if found.cause == "volatility_clustering" and found.spread is not None:
            action, changes = _richer_variance(options, search.z)
            actions.append(action)
            options |= changes
            shocks = shocks / found.spread
        elif found.cause in _BREAKS and len(shocks) - found.rows[0] >= _FEWEST_ROWS:
            fit_options["first_obs"] = int(places[found.rows[0]])
            actions.append(f"fit the model to the data from {places_of(found, search)} on")
    # A shape in the normal scores of other errors says only that those are wrong.
    shapes = tuple(f for f in findings if f.cause in OF_SHAPE and options["dist"] == "normal")
    first = int(np.searchsorted(places, fit_options.get("first_obs", 0)))
    law = likeliest_errors(shocks[first:], shapes, may_cluster=False).law
    if law not in (options["dist"], "normal"):
        options["dist"] = law
        actions.append(f"give the model {LAWS[law][0]} errors")
    if not actions:
        return None
    defaults = {
        "mean": "Constant",
        "vol": "GARCH",
        "p": 1,
        "o": 0,
        "q": 1,
        "power": 2,
        "dist": "normal",
    }
    options = {name: value for name, value in options.items() if value != defaults.get(name)}
    if model.exog is not None:
        options = {"x": given("fit.model.x", model.exog), **options}
    code = ARCH_MODEL(given("fit.model.y", model.endog), **options, rescale=True).fit(**fit_options)
    return Remedy(in_turn(actions), code)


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
