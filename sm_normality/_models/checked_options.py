"""The classes and options that an adapter was checked on, and the doubt about any others."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from .._notes import Kind, Note
from .._warnings import AccuracyWarning

# Option -> the values that were checked, or None for any.
Options = Mapping[str, Collection[Any] | None]
# For a class that hands its options to a model inside it, which is checked in its turn.
PASSED_ON: Options = {"*": None}
_UNKNOWN_CLASS = Kind(
    "unknown_class", "The reading of {name} has not been checked.{advice}", AccuracyWarning
)
_UNKNOWN_OPTION = Kind(
    "unknown_option",
    "The reading of {name} has not been checked with {options}.{advice}",
    AccuracyWarning,
)
# Arguments that give the data or their dates, or that change no number.
_NO_OPTIONS = (
    "endog y dependent dates freq missing hasconst alias n_jobs verbose trace backend "
    "backend_params random_state rng seed validate_specification validate_exog check_rank "
    "prediction_intervals suppress_warnings use_sqrt"
)


def options(names: str = "", **values: Collection[Any]) -> Options:
    """Those `names` that are known whatever their values, and others with their known `values`."""
    return {**dict.fromkeys(names.split()), **values}


@dataclass(frozen=True)
class CheckedOptions:
    """A package's classes, each with the options that may differ from their defaults."""

    package: str
    classes: Mapping[str, Options]
    advice: ClassVar = (
        " The values that were tested may not be the errors that the model takes for normal, so "
        "look at results.plot() before you rely on this p-value."
    )

    def doubts(self, part: Any, **more: Any) -> list[Note]:
        """About a model or a part of one; `more` are options of its fit."""
        name = type(part).__name__
        if name not in self.classes or not type(part).__module__.startswith(self.package):
            return [_UNKNOWN_CLASS(name=name, advice=self.advice)]
        if (known := self.classes[name]) is PASSED_ON:
            return []
        unknown = [
            f"{key}={value!r}" if isinstance(value, str | bool | int | float) else key
            for key, value in {**self.settings(part), **more}.items()
            if key not in known or not _is_among(value, known[key])
        ]
        if not unknown:
            return []
        return [_UNKNOWN_OPTION(name=name, options=" and ".join(unknown), advice=self.advice)]

    def settings(self, part: Any) -> dict[str, Any]:
        """Those of its options that the user chose."""
        return settings_of(part)


class CheckedForecasts(CheckedOptions):
    """The same for predictions, whose options are those that their adapter names."""

    advice: ClassVar = (
        " Its numbers may not be the distribution that they were taken for. To be sure, pass that "
        "distribution itself, or its quantiles."
    )

    def settings(self, part: Any) -> dict[str, Any]:
        """Its constructor takes numbers that a model made, and no choices of the user's."""
        return {}


def settings_of(part: Any) -> dict[str, Any]:
    """The arguments that it was made with, where it keeps them and they are not the defaults."""
    found, state = {}, vars(part)
    for name, default in defaults_of(type(part).__init__).items():
        value = state.get(name, state.get(f"_{name}", default))
        if not _is_same(value, default):
            found[name] = value
    return found


@cache
def defaults_of(constructor: Callable[..., Any]) -> dict[str, Any]:
    """Of its options."""
    parameters = inspect.signature(constructor).parameters.values()
    ignored = _NO_OPTIONS.split()
    named = (p for p in parameters if p.default is not p.empty and p.name not in ignored)
    return {p.name: p.default for p in named}


def _is_among(value: Any, values: Collection[Any] | None) -> bool:
    return values is None or any(_is_same(value, each) for each in values)


def _is_same(value: Any, default: Any) -> bool:
    """Libraries keep an option that is off as None, False, NaN or something empty."""
    if _is_off(value) or _is_off(default):
        return _is_off(value) and _is_off(default)
    is_equal = value == default
    return isinstance(is_equal, bool | np.bool_) and bool(is_equal)


def _is_off(value: Any) -> bool:
    if isinstance(value, float):
        return np.isnan(value) or not value
    return value is None or (isinstance(value, bool | int | tuple | list | dict) and not value)
