"""Several columns as one joint sample."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from .._notes import Note, list_names
from .._typing import FloatArray
from .columns import align
from .origin import Origin
from .sample import Column, JointSample, Sample, clean, column_values, in_time_order

# A series is collinear with others that leave less of its deviation than this.
COLLINEAR = 1e-5
# A lesser weight in that combination is rounding error.
_LEAST_WEIGHT = 1e-4
# With fewer rows beyond the number of series, all whitened samples have much the same shape.
_SPARE_ROWS = 3


class Joined(Column):
    """Several series to be tested as one; its values are their columns."""


def join(columns: list[Column]) -> list[Column]:
    """One column for each group of long data, or one for all."""
    if (jointly := columns[0].jointly) and all(c.jointly is jointly for c in columns):
        columns = jointly()
    groups = defaultdict(list)
    for column in columns:
        if not column.is_time:
            groups[repr(column.groups)].append(column)
    return [_joined(members) for members in groups.values()]


def _joined(members: list[Column]) -> Column:
    groups = members[0].groups
    names = [member.variable if groups else member.name for member in members]
    named = [replace(m, name=0 if n is None else n) for m, n in zip(members, names, strict=True)]
    if not groups:
        return Joined(named, tuple(member.name for member in named))
    key = tuple(groups.values())
    return Joined(named, key if len(key) > 1 else key[0], groups=groups)


def clean_joint(joined: Column, missing: str) -> tuple[Sample, list[Note]]:
    """The rows that every member has, and the notes on getting them."""
    members = [in_time_order(member) for member in align(joined.values)]
    names = tuple(member.name for member in members)
    table = np.column_stack([column_values(member) for member in members])
    _check_overlap(table, names)
    is_complete = ~np.isnan(table).any(axis=1)
    if missing == "raise" and not is_complete.all():
        for member in members:
            clean(member, missing)  # Names the series that has the gap.
    table[~is_complete] = np.nan
    _check_shape(table[is_complete], names)
    cleaned = [clean(replace(m, values=table[:, i]), missing) for i, m in enumerate(members)]
    first, values = cleaned[0][0], np.column_stack([sample.values for sample, _ in cleaned])
    state = dict(vars(first))
    state.update(values=values, name=joined.name, claim=None, origin=None)
    if len({(member.content, member.model) for member in members}) > 1:
        state.update(content="Series of several kinds", model=None)
    if origin := _shared_origin(members) and first.origin:
        alone: dict[str, Any] = {"estimation": None, "specification": None}
        state["origin"] = replace(origin, equation=slice(None), is_linear=False, **alone)
    return JointSample(**state, names=names), name_series(names, [notes for _, notes in cleaned])


def _shared_origin(members: list[Column]) -> Origin | None:
    """That of the equations of one fit."""
    origins = [member.origin for member in members]
    if (first := origins[0]) is None or first.refits is None:
        return None
    return first if all(origin and origin.refits is first.refits for origin in origins) else None


def _check_overlap(table: FloatArray, names: Sequence[Hashable]) -> None:
    present = ~np.isnan(table)
    if not present.all(axis=1).any():
        fewest = int(present.sum(axis=0).argmin())
        raise ValueError(
            f"No row has a value of every series: {names[fewest]!r} has the fewest, "
            f"{present[:, fewest].sum():,}. Leave out the series that do not overlap."
        )


def _check_shape(complete: FloatArray, names: Sequence[Hashable]) -> None:
    rows, count = complete.shape
    if rows < (needed := count + _SPARE_ROWS):
        raise ValueError(
            f"There are too many columns for the rows: {count:,} series have {rows:,} complete "
            f"row(s), and need at least {needed:,}. Test fewer series, or transpose the data if "
            "each row is a series."
        )
    is_constant = (complete == complete[0]).all(axis=0)
    if constant := [name for name, found in zip(names, is_constant, strict=True) if found]:
        raise ValueError(
            f"Series {list_names(constant)} {'is' if len(constant) == 1 else 'are'} constant on "
            "the rows that all series have, so there is no joint distribution to test. Leave out "
            "each."
        )


def check_independent(z: FloatArray, names: Sequence[Hashable]) -> None:
    """Refuse a standardised column that those before it determine, and name them."""
    triangle = np.asarray(np.linalg.qr(z, "r"))
    dependent = np.flatnonzero(np.abs(triangle.diagonal()) < COLLINEAR * len(z) ** 0.5)
    if not len(dependent):
        return
    last = dependent[0]
    weights = linalg.solve_triangular(triangle[:last, :last], triangle[:last, last])
    partners = [names[i] for i in np.flatnonzero(np.abs(weights) > _LEAST_WEIGHT).tolist()]
    raise ValueError(
        f"The columns are collinear: {names[last]!r} is a linear combination of "
        f"{list_names(partners)}, so their covariance is singular. Leave it out."
    )


def separate(sample: Sample) -> list[Column]:
    """The series of a joint sample, on its rows."""
    assert isinstance(sample, JointSample)
    shared = sample.index, sample.content, sample.model
    more: dict[str, Any] = {key: getattr(sample, key) for key in ("rows", "dynamics", "in_time")}
    return [
        Column(values, name, *shared, **more)
        for name, values in zip(sample.names, sample.values.T, strict=True)
    ]


def name_series(names: Sequence[Hashable], each: Sequence[Sequence[Note]]) -> list[Note]:
    """Every note of several series, once, with the names of those that have it."""
    found: dict[Hashable, list[Note]] = defaultdict(list)
    for name, notes in zip(names, each, strict=True):
        for note in notes:
            found[note.kind, tuple(note.particulars.items())].append(note.about(name))
    # What is true of them all, as of their index, needs no names.
    return [
        same[0].about(*(note.series[0] for note in same if len(same) < len(names)))
        for same in found.values()
    ]
