"""What a result keeps beyond its public fields."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._bands.calibration import Subject
from .._inputs.sample import JointSample, Sample
from .._notes import Note, verbatim
from .._nulls.source import Source, source_of_format_1
from .._statistics.families import Family
from .._storage import Stored, migration, restore
from .._typing import Tail
from .._warnings import NormalityWarning

LEVELS = np.array([0.01, 0.05, 0.10])


@dataclass(frozen=True)
class Part(Stored):
    """Of a joint statistic: "skewness", "kurtosis" or "both", of one series or of all."""

    series: int | None
    moment: str
    statistic: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class Evidence(Stored):
    """The sample, the statistic's description, and the source of the p-value."""

    sample: Sample
    source: Source
    title: str
    options: str
    tail: Tail
    # The statistic's name, unless it is a user's own.
    builtin: str | None
    family: Family | None
    parts: tuple[float, ...]
    notes: tuple[Note, ...]
    adjustments: tuple[Note, ...] = ()
    split: tuple[Part, ...] = ()
    # If the null allowed for groups: the values as they were given, with their grouping.
    grouped: Sample | None = None
    # The names of the statistics that its own combines, if any.
    members: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[Hashable, ...]:
        """Those of the series in a joint test; none otherwise."""
        return self.sample.names if isinstance(self.sample, JointSample) else ()

    @property
    def is_of_effects(self) -> bool:
        """Whether its values are those of groups, and not of rows."""
        grouping = self.grouped.grouping if self.grouped else None
        return grouping is not None and grouping.target == "effects"

    @property
    def doubts(self) -> tuple[str, ...]:
        """The text of the notes that are warnings."""
        return tuple(str(note) for note in self.notes if note.kind.category)

    @cached_property
    def critical(self) -> tuple[float, ...]:
        """At LEVELS; found on demand, since a screen of many series seldom needs them."""
        return tuple(self.source.distribution.critical_value(LEVELS).tolist())

    @property
    def floor(self) -> float:
        """The smallest p-value that the null could have given."""
        return self.source.bounds[0]

    def band_subject(self, seed: int | None) -> Subject:
        """What bands are calibrated from."""
        simulation = self.source.simulation(self.sample, self.family)
        values = self.source.tested_values(self.sample)
        index = self.sample.index
        dates = None if index is None else index[self.source.tested_rows(self.sample)]
        return Subject(values, simulation, self.source, self.builtin, seed, dates)


@migration("NormalityResults", 1)
def _gather_private_fields(state: dict[str, Any]) -> dict[str, Any]:
    names = ("sample", "title", "options", "tail", "builtin", "family", "parts")
    kept = {name: state[f"_{name}"] for name in (*names, "doubts")}
    public = {name: value for name, value in state.items() if not name.startswith("_")}
    evidence = restore("Evidence", 2, {"source": source_of_format_1(state), **kept})
    return {**public, "_evidence": evidence}


@migration("Evidence", 2)
def _doubts_to_records(state: dict[str, Any]) -> dict[str, Any]:
    doubts = tuple(verbatim(text, NormalityWarning) for text in state.pop("doubts"))
    adjustments = tuple(map(verbatim, state.get("adjustments", ())))
    return {**state, "notes": doubts, "adjustments": adjustments}


@migration("Evidence", 3)
def _title_to_members(state: dict[str, Any]) -> dict[str, Any]:
    if state["builtin"] not in ("combined", "msp_jb"):
        return state
    listed = state["title"].removeprefix("Combined (").removesuffix(")")
    return {**state, "members": tuple(listed.split(", "))}


@migration("NormalityResults", 2)
def _notes_to_records(state: dict[str, Any]) -> dict[str, Any]:
    doubts = {str(note): note for note in state["_evidence"].notes}
    notes = tuple(doubts.get(text) or verbatim(text) for text in state["notes"])
    return {**state, "_evidence": replace(state["_evidence"], notes=notes)}
