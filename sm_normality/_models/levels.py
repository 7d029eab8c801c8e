"""A fit's residuals within each level of a variable."""

from dataclasses import replace
from typing import Any

from .._inputs.frames import name_in_group, rows_by_keys
from .._inputs.sample import Column
from .._typing import IntArray
from .leverage import DesignOfSubsets


def split_levels(columns: list[Column], by: Any) -> list[Column]:
    """One column for each level and each equation, as for long data."""
    found: dict[str, list[Column]] = {}
    for column in columns:
        design = column.origin and column.origin.design
        parts = DesignOfSubsets(design) if design else None
        for identity, rows in rows_by_keys(column.given_rows.keys(by, "by")):
            name = name_in_group(identity, column.name, len(columns) == 1)
            level = replace(_level(column, rows, parts), name=name, variable=column.name)
            found.setdefault(repr(identity), []).append(replace(level, groups=identity))
    return [level for levels in found.values() for level in levels]


def _level(column: Column, rows: IntArray, parts: DesignOfSubsets | None) -> Column:
    # What the fit dropped belongs to no level.
    level = column.take(rows, burned=0, absent=0, jointly=None, with_effects=None, access="level")
    if level.origin is None:
        return level
    # What was estimated on all rows hardly adapts to these.
    origin = replace(level.origin, estimation=None, variance_groups=None, specification=None)
    if parts is not None:
        design, matters = parts.at(rows)
        origin = replace(origin, design=design, design_matters=matters)
    return replace(level, origin=origin)
