"""The checked options of a calibration test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._inputs.arguments import check_choice, check_integer, resolve_seed
from .._run.plan import MAX_REPS
from .._statistics.density_tests import PEERS

OWN = "hermite"
# Enough for a p-value of 0.001.
REPS = 999
# Fewer have no spread to measure a distance by.
_FEWEST_REPS = 9


@dataclass(frozen=True)
class CalibrationSettings:
    methods: tuple[str, ...]
    reps: int | None
    seed: int
    n_jobs: int | None = None
    progress: bool | None = False


def make_settings(method: Any, reps: Any, rng: Any) -> CalibrationSettings:
    given = method if isinstance(method, list | tuple) and method else [method]
    spelt = [each.replace("ü", "u") if isinstance(each, str) else each for each in given]
    methods = dict.fromkeys(check_choice("method", each, [OWN, *PEERS]) for each in spelt)
    reps = None if reps is None else check_integer("reps", reps, _FEWEST_REPS, MAX_REPS)
    return CalibrationSettings(tuple(methods), reps, resolve_seed(rng))
