"""Every forecast or fit that was given, as one result or a table."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._blas import single_threaded_blas
from .._claims.fits import FitClaim, read_fit
from .._claims.pairs import Keys, Pair, Unpaired, joined
from .._inputs.frames import rows_by_keys
from .._notes import reason_of, warn_of
from .._parallel import in_parallel
from .._results.rows import Row, warn_of_trouble
from .._run.plan import Running
from .fits import Level, check_fit
from .forecasts import check_forecasts
from .result import CalibrationResults
from .settings import OWN, Settings
from .table import CalibrationTable

Outcome = CalibrationResults | Exception
# After the labels of by=.
_KEY_ORDER: dict[Hashable, int] = {"series": 1, "model": 2, "variant": 3, "horizon": 4}


def run_forecasts(
    pairs: list[Pair | Unpaired], settings: Settings, running: Running, is_table: bool
) -> CalibrationResults | CalibrationTable:
    keys = [pair.keys for pair in pairs]
    if len(pairs) == 1:
        settings = replace(settings, n_jobs=running.n_jobs, progress=running.progress)
    tasks = [(pair, name, settings) for pair, name in zip(pairs, _names(keys), strict=True)]
    progress = running.progress if len(pairs) > 1 else False
    outcomes = []
    for found in in_parallel(_forecast_outcomes, tasks, running.n_jobs, progress):
        outcomes.append(found)
        if running.stops:
            _raise_any(found)
    return _finish(keys, outcomes, settings, is_table)


def _forecast_outcomes(pair: Pair | Unpaired, name: Hashable, settings: Settings) -> list[Outcome]:
    try:
        if isinstance(pair, Unpaired):
            raise pair.error
        with single_threaded_blas, np.errstate(all="ignore"):
            return list(check_forecasts(pair, name, settings))
    except Exception as error:  # One series must not lose the others' results.
        return [error] * len(settings.methods)


def run_fits(
    fits: Any, by: Any, settings: Settings, running: Running
) -> CalibrationResults | CalibrationTable:
    """`fits` is one, or a dict of them. Each spreads its own refits over the workers."""
    if settings.methods != (OWN,):
        raise ValueError(
            "Berkowitz's and Knüppel's tests do not allow for a fit's estimates, so they are for "
            "forecasts alone. Omit method=."
        )
    is_dict = isinstance(fits, Mapping)
    settings = replace(settings, n_jobs=running.n_jobs, progress=running.progress)
    keys, outcomes = list[Keys](), list[Outcome]()
    for model, fit in fits.items() if is_dict else [(None, fits)]:
        own: Keys = {"model": model} if is_dict else {}
        try:
            with single_threaded_blas, np.errstate(all="ignore"):
                claim = read_fit(fit)
                identities, levels = _levels(claim, by, own)
                found = check_fit(claim, levels, settings)
        except Exception as error:  # One fit must not lose the others' results.
            if not is_dict:
                raise
            identities, found = [own], [error]
        if running.stops:
            _raise_any(found)
        keys, outcomes = keys + identities, outcomes + found
    return _finish(keys, [[each] for each in outcomes], settings, is_dict or by is not None)


def _levels(claim: FitClaim, by: Any, own: Keys) -> tuple[list[Keys], list[Level]]:
    groups: list[Any] = [({}, None)] if by is None else rows_by_keys(claim.given.keys(by, "by"))
    identities = [joined(identity, own) for identity, _ in groups]
    names = [_as_name(list(each.values())) if each else claim.name for each in identities]
    levels = [Level(name, rows) for name, (_, rows) in zip(names, groups, strict=True)]
    return [joined(each, {"series": claim.name}) for each in identities], levels


def _raise_any(outcomes: list[Outcome]) -> None:
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome


def _key_names(keys: list[Keys]) -> list[Hashable]:
    names = dict.fromkeys(name for each in keys for name in each)
    return sorted(names, key=lambda name: _KEY_ORDER.get(name, 0))


def _names(keys: list[Keys]) -> list[Hashable]:
    """Of each row: the keys that tell it from the others."""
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
    keys: list[Keys], outcomes: list[list[Outcome]], settings: Settings, is_table: bool
) -> CalibrationResults | CalibrationTable:
    if len(keys) == 1:
        _raise_any(outcomes[0])
    if len(keys) == len(settings.methods) == 1 and not is_table:
        (result,) = outcomes[0]
        assert isinstance(result, CalibrationResults)
        warn_of(result._evidence.notes)
        return result
    names, rows = [name for name in _key_names(keys) if name != "series"], []
    for position, (own, name, found) in enumerate(zip(keys, _names(keys), outcomes, strict=True)):
        groups, variable = {key: own.get(key) for key in names}, own.get("series")
        for method, outcome in zip(settings.methods, found, strict=True):
            row = Row(position, name, groups, method, outcome, None, None, variable=variable)
            if isinstance(outcome, Exception):
                row = replace(row, outcome=None, reason=reason_of(outcome))
            rows.append(row)
    table = CalibrationTable(tuple(rows))
    warn_of_trouble(table)
    return table
