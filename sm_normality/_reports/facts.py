"""The plain values that reports are written from."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import pandas as pd

from .._notes import Note


@dataclass(frozen=True)
class SieveFacts:
    order: int
    ic: str | None
    estimator: str


@dataclass(frozen=True)
class Facts:
    """One test of one series. Names that NormalityResults has too mean the same here."""

    series: Hashable
    method: str
    statistic: float
    pvalue: float
    pvalue_se: float
    nobs: int
    skew: float
    kurtosis: float
    reps: int
    seed: int | None
    null_hypothesis: str
    # Called only where they are shown.
    critical: Callable[[], dict[str, float]]
    components: dict[str, float]
    departure: str | None
    notes: tuple[Note, ...]
    adjustments: tuple[Note, ...]
    title: str
    options: str
    tail: str
    # Those of the series in a joint test; none otherwise.
    names: tuple[Hashable, ...]
    breakdown: pd.DataFrame | None
    # The statistic's name, unless it is a user's own.
    builtin: str | None
    # The distribution that was tested, if not the normal; and that of a model's own errors.
    family: str | None
    claim: str | None
    # What the values are, and the model that they came from.
    content: str
    model: str | None
    is_innovations: bool
    # Called only where it matters.
    is_dated: Callable[[], bool]
    dropped: int
    # Where the p-value came from, and the least and the most that it could have been.
    source: str
    source_in_words: str
    is_law_of_independent_data: bool
    bounds: tuple[float, float]
    remark: str
    requested_reps: int
    stopped: bool
    sieve: SieveFacts | None

    @property
    def is_normality(self) -> bool:
        return self.family is None

    @property
    def is_at_floor(self) -> bool:
        return self.pvalue <= self.bounds[0]


@dataclass(frozen=True)
class RowFacts:
    """One row of a table; without `facts`, `reason` says why it was not tested."""

    position: int
    series: Hashable
    method: str
    facts: Facts | None
    reason: Note | None
    overall: float | None
    adjusted: float | None
    # The values that an untested series has, if known; and its keys in long data.
    count: int | None
    groups: dict[Hashable, Hashable]


@dataclass(frozen=True)
class Correction:
    """A correction for multiple testing."""

    method: str
    alpha: float
    note: str

    def verdict(self, adjusted: Iterable[float | None]) -> str:
        count = len([each for each in adjusted if each is not None and each <= self.alpha])
        return f"Adjusted by {self.method}: {count} rejected at {self.alpha:g}. {self.note}".strip()
