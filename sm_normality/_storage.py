"""
The stored form of results.

A pickle names only `restore`, with a class name, a format version and the fields, so
private modules can move. Keep that function here. When a stored class changes its
fields, raise FORMAT and convert the older fields in `restore`.
"""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

FORMAT = 1
_CLASSES: dict[str, type] = {}


class Stored:
    """Base of the frozen dataclasses that end up in a user's pickle; their arrays are read-only."""

    def __init_subclass__(cls) -> None:
        _CLASSES.setdefault(cls.__name__, cls)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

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
    return _CLASSES[name](**state)
