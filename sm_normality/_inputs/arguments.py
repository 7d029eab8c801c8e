"""Checks of scalar arguments."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._typing import FloatArray


def check_integer(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    """`value` as an int within the limits."""
    limits = f"of at least {minimum:,}" if maximum is None else f"from {minimum:,} to {maximum:,}"
    message = f"{name} must be an integer {limits}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(message)
    if int(value) < minimum or (maximum is not None and int(value) > maximum):
        raise ValueError(message)
    return int(value)


def suggest(word: Any, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing."""
    nearest = difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """`value` in lower case, as one of `choices`."""
    choices = list(choices)
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    listed = ", ".join(map(repr, choices))
    raise ValueError(f"{name} must be one of {listed}, not {value!r}.{suggest(value, choices)}")


def check_missing(missing: Any) -> str:
    """The policy for missing values inside a series."""
    return check_choice("missing", missing, ("drop", "raise"))


def check_flag(name: str, value: Any) -> bool:
    """`value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_numbers(name: str, values: Any) -> FloatArray:
    """A sequence of distinct finite numbers as an array."""
    message = f"{name} must be a sequence of distinct finite numbers, not {values!r}."
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(message) from None
    if array.ndim != 1 or not np.isfinite(array).all() or len(set(array)) < len(array):
        raise ValueError(message)
    return array


def check_level(alpha: Any) -> float:
    """A significance level as a float."""
    message = f"alpha must be a number between 0 and 1, such as 0.05 for 5%, not {alpha!r}."
    if not isinstance(alpha, numbers.Real):
        raise TypeError(message)
    if not 0 < float(alpha) < 1:
        raise ValueError(message)
    return float(alpha)


def check_levels(alpha: Any) -> list[float]:
    """One significance level or several, as a list."""
    levels = [check_level(level) for level in (alpha if np.ndim(alpha) else [alpha])]
    if not levels:
        raise ValueError("alpha is empty. Give at least one level, such as 0.05.")
    return list(dict.fromkeys(levels))


def check_jobs(n_jobs: Any) -> int | None:
    """`n_jobs` as joblib reads it."""
    if n_jobs is None:
        return None
    message = f"n_jobs must be None, a positive integer, or -1 for every core, not {n_jobs!r}."
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral):
        raise TypeError(message)
    if n_jobs == 0:
        raise ValueError(message)
    return int(n_jobs)


def resolve_seed(rng: Any) -> int:
    """The integer that repeats a run started from `rng`."""
    if isinstance(rng, numbers.Integral):
        return check_integer("rng", rng, 0)
    if isinstance(rng, np.random.RandomState):
        return int.from_bytes(rng.bytes(7), "little")
    try:
        # Below 2 ** 53, a seed survives a trip through a float column or JSON.
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"rng must be None, an integer or a numpy.random.Generator, not {rng!r}."
        ) from error


def unknown_option(name: str, known: Iterable[str]) -> TypeError:
    """The error for an option that neither the statistic nor the null takes."""
    known = list(known)
    listed = f"The known options are {', '.join(known)}." if known else "It takes no options."
    return TypeError(f"Unknown option {name!r} for this method.{suggest(name, known)} {listed}")


def check_adaptation(adapt: Any, resolution: Any, season: Any = None) -> None:
    """The options that say how replicates follow the data."""
    if resolution is not None:
        message = f"resolution must be a positive step such as 0.1, or 0, not {resolution!r}."
        if isinstance(resolution, bool) or not isinstance(resolution, numbers.Real):
            raise TypeError(message)
        if not 0 <= float(resolution) < np.inf:
            raise ValueError(message)
    if not check_flag("adapt", adapt) and (resolution or season):
        raise ValueError("adapt=False allows for no season and no rounding. Omit it, or them.")
