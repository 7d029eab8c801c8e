"""The one way up from a result: the diagnosis needs every lower layer, so it signs in here."""

from collections.abc import Callable
from typing import Any

_DIAGNOSE: list[Callable[..., Any]] = []


def provide(diagnose: Callable[..., Any]) -> None:
    """Name the function behind ``results.diagnose()``."""
    _DIAGNOSE[:] = [diagnose]


def diagnose(results: Any, **options: Any) -> Any:
    return _DIAGNOSE[0](results, **options)
