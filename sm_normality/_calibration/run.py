"""Every forecast or fit that was given, as one result or a table."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.frames import rows_by_keys
from .._models.claim import FitClaim
from .._models.registry import model_claim
from .._notes import warn_of
from .._results.rows import Row
from .._results.troubles import warn_of_trouble
from .._run.each import Running, attempt, raise_first
from .fits import Level, check_fit
from .forecasts import check_forecasts
from .pairing.pairs import Keys, Pair, Unpaired, joined
from .result import CalibrationResults
from .settings import OWN, CalibrationSettings
from .table import CalibrationTable

Outcome = CalibrationResults | Exception
# After the labels of by=.
_KEY_ORDER: dict[Hashable, int] = {"series": 1, "model": 2, "variant": 3, "horizon": 4}


def run_forecasts(
    pairs: list[Pair | Unpaired], settings: CalibrationSettings, running: Running, is_table: bool
) -> CalibrationResults | CalibrationTable:
    keys = [pair.keys for pair in pairs]
    if len(pairs) == 1:
        settings = replace(settings, n_jobs=running.n_jobs, progress=running.progress)
    tasks = [(pair, name, settings) for pair, name in zip(pairs, _names(keys), strict=True)]
    if len(pairs) == 1:
        running = running.with_workers(1, False)
    outcomes = running.each(_forecast_outcomes, tasks, lambda place, found: found)
    return _finish(keys, outcomes, settings, is_table)


def _forecast_outcomes(
    pair: Pair | Unpaired, name: Hashable, settings: CalibrationSettings
) -> list[Outcome]:
    """One for each method."""
    found = (
        pair.error if isinstance(pair, Unpaired) else attempt(check_forecasts, pair, name, settings)
    )
    return [found] * len(settings.methods) if isinstance(found, Exception) else list(found)


def run_fits(
    fits: Any, by: Any, settings: CalibrationSettings, running: Running
) -> CalibrationResults | CalibrationTable:
    """`fits` is one, or a dict of them. Each spreads its own refits over the workers."""
    if settings.methods != (OWN,):
        raise ValueError(
            "Berkowitz's and Knüppel's tests do not allow for a fit's estimates, so they are for "
            "forecasts alone. Omit method=."
        )
    is_dict = isinstance(fits, Mapping)
    settings = replace(settings, n_jobs=running.n_jobs, progress=running.progress)
    models = [({"model": name}, fit) for name, fit in fits.items()] if is_dict else [({}, fits)]
    tasks = [(fit, by, own, settings) for own, fit in models]
    checked = running.with_workers(1, False).each(_fit_outcomes, tasks, lambda _, found: found[1])
    keys = [own for identities, _ in checked for own in identities]
    outcomes = [[outcome] for _, found in checked for outcome in found]
    return _finish(keys, outcomes, settings, is_dict or by is not None)


def _fit_outcomes(
    fit: Any, by: Any, own: Keys, settings: CalibrationSettings
) -> tuple[list[Keys], list[Outcome]]:
    """The keys and the outcome of each level of `by`; or one error, if the whole fit has one."""

    def checked() -> tuple[list[Keys], list[Outcome]]:
        claim = model_claim(fit)
        identities, levels = _levels(claim, by, own)
        return identities, check_fit(claim, levels, settings)

    found = attempt(checked)
    return ([own], [found]) if isinstance(found, Exception) else found


def _levels(claim: FitClaim, by: Any, own: Keys) -> tuple[list[Keys], list[Level]]:
    groups: list[Any] = [({}, None)] if by is None else rows_by_keys(claim.given.keys(by, "by"))
    identities = [joined(identity, own) for identity, _ in groups]
    names = [_as_name(list(each.values())) if each else claim.name for each in identities]
    levels = [Level(name, rows) for name, (_, rows) in zip(names, groups, strict=True)]
    return [joined(each, {"series": claim.name}) for each in identities], levels


def _key_names(keys: list[Keys]) -> list[Hashable]:
    names = dict.fromkeys(name for each in keys for name in each)
    return sorted(names, key=lambda name: _KEY_ORDER.get(name, 0))


def _names(keys: list[Keys]) -> list[Hashable]:
    """A name for each row, from the keys that tell it from the others."""
    names = [
        name for name in _key_names(keys) if len({each[name] for each in keys if name in each}) > 1
    ]
    found = []
    for each in keys:
        own = [each[name] for name in names if name in each]
        labels = [value for name, value in each.items() if name not in ("series", "horizon")]
        found.append(_as_name(own or labels) if own or labels else each.get("series"))
    return found


def _as_name(values: list[Hashable]) -> Hashable:
    values = [each.item() if isinstance(each, np.generic) else each for each in values]
    return values[0] if len(values) == 1 else tuple(values)


def _finish(
    keys: list[Keys], outcomes: list[list[Outcome]], settings: CalibrationSettings, is_table: bool
) -> CalibrationResults | CalibrationTable:
    if len(keys) == 1:
        raise_first(outcomes[0])
    if len(keys) == len(settings.methods) == 1 and not is_table:
        (result,) = outcomes[0]
        assert isinstance(result, CalibrationResults)
        warn_of(result._evidence.notes)
        return result
    names, rows = [name for name in _key_names(keys) if name != "series"], []
    for position, (own, name, found) in enumerate(zip(keys, _names(keys), outcomes, strict=True)):
        groups, variable = {key: own.get(key) for key in names}, own.get("series")
        for method, outcome in zip(settings.methods, found, strict=True):
            row = Row(position, name, groups, method, variable=variable)
            rows.append(row.with_outcome(outcome))
    table = CalibrationTable(tuple(rows))
    warn_of_trouble(table)
    return table
