"""
The stored form of results.

A pickle names only `restore`, with a class name, a format version and the fields, so
private modules can move. Keep that function here. When a stored class changes its
fields, raise FORMAT and write a `migration`; a new field with a default needs none, and a new
name for a class or a field needs only its line in `_RENAMED`.
"""

import sys
from collections.abc import Callable
from dataclasses import fields
from types import ModuleType
from typing import Any

import numpy as np

FORMAT = 4
Migration = Callable[[dict[str, Any]], dict[str, Any]]
_CLASSES: dict[str, type] = {}
_MIGRATIONS: dict[tuple[str, int], Migration] = {}
# By the last format that had them: the old names of classes, and of fields in any class.
_RENAMED = {
    3: {
        "Parts": "BiasSpreadShape",
        "Rounded": "RoundedToGrid",
        "roots": "sqrt_weights",
        "worth": "effective_nobs",
        "absorbed_roots": "absorbed_sqrt_weights",
    },
}
# Functions, settings and summaries are pickled by module. Released module -> where it went.
_MOVED = [
    ("_api", "_api.testing"),
    ("_graphics.one_call", "_api.plots"),
    ("_inputs.scores", "_api.scores"),
    ("_notes", "_warnings"),
    ("_nulls.sieve", "_sieve.fit"),
    ("_nulls.sieve", "_sieve.settings"),
    ("_results.markup", "_reports.markup"),
    ("_whittle", "_api.whittle"),
]


class Stored:
    """Base of the frozen dataclasses that end up in a user's pickle; their arrays are read-only."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES.setdefault(cls.__name__, cls)

    def __post_init__(self) -> None:
        # Not by vars(self): that makes a dict for each object, which the cycle collector must walk.
        for name in self.__dataclass_fields__:  # type: ignore[attr-defined]
            if isinstance(value := getattr(self, name), np.ndarray) and value.flags.writeable:
                # A view, since the array itself may be the user's.
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return restore, (type(self).__name__, FORMAT, state)


def restore(name: str, version: int, state: dict[str, Any]) -> Any:
    """Rebuild a pickled object."""
    if version > FORMAT:
        raise ValueError(
            f"These results are in format {version}, and this sm_normality reads formats up to "
            f"{FORMAT}. Upgrade the package."
        )
    for older in range(version, FORMAT):
        if (name, older) in _MIGRATIONS:
            state = _MIGRATIONS[name, older](state)
        renamed = _RENAMED.get(older, {})
        name = renamed.get(name, name)
        state = {renamed.get(field, field): value for field, value in state.items()}
    return _CLASSES[name](**state)


def migration(name: str, version: int) -> Callable[[Migration], Migration]:
    """Registers the function that takes a class's fields from this format to the next."""
    return lambda function: _MIGRATIONS.setdefault((name, version), function)


def alias_moved_modules() -> None:
    """Let pickles that name a module of an earlier release find its contents."""
    for old, new in _MOVED:
        former = sys.modules.setdefault(f"{__package__}.{old}", ModuleType(f"{__package__}.{old}"))
        for name, value in vars(sys.modules[f"{__package__}.{new}"]).items():
            if getattr(value, "__module__", None) == f"{__package__}.{new}":
                vars(former).setdefault(name, value)
