"""The columns for a target that needs groups."""

from dataclasses import replace

from .._inputs.grouping import GROUP_TARGETS
from .._inputs.sample import Column
from .._notes import Kind

_NO_GROUPS = Kind(
    "no_groups",
    '{series} has no groups, which target="{target}" needs. Pass groups= with the data, or a '
    "fit with random effects or clusters.",
)


def for_target(columns: list[Column], target: str) -> list[Column]:
    """Each column with its target; for "effects", one for each kind of effect."""
    if target not in GROUP_TARGETS:
        return columns
    variables = {repr(column.variable if column.groups else column.name) for column in columns}
    found = []
    for column in columns:
        if (grouping := column.grouping) is None or column.is_time:
            found.append(column)
        elif target == "within":
            found.append(column.in_groups(replace(grouping, target=target)))
        else:
            kinds = grouping.by_effect()
            for kind, own in kinds:
                name = _named(column, kind, len(variables) > 1) if kinds[1:] else column.name
                found.append(replace(column.in_groups(own), name=name))
    return found


def _named(column: Column, kind: object, among_others: bool) -> object:
    if not (among_others or column.groups):
        return kind
    return (*column.name, kind) if isinstance(column.name, tuple) else (column.name, kind)


def check_has_groups(column: Column, target: str) -> None:
    """Refuse a target that the column has no groups for."""
    if target in GROUP_TARGETS and column.grouping is None and not column.failure:
        raise _NO_GROUPS.error(column.name, target=target)
