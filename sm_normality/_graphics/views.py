"""The plain values that plots are drawn from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from .._typing import FloatArray, IntArray


@dataclass(frozen=True)
class SeriesView:
    """A series as it was given."""

    values: FloatArray
    index: pd.Index | None
    caption: str
    # The values that follow a gap or start a unit.
    breaks: IntArray
    # Labels for the values at some positions.
    named: dict[int, str] = field(default_factory=dict)
    # What the axis counts, if the index does not say.
    along: str = "Observation"


@dataclass(frozen=True)
class ScatterView:
    """Residuals against a variable; or against groups, whose `x` are their numbers."""

    x: FloatArray
    values: FloatArray
    caption: str
    along: str
    # The name of each group.
    groups: list[str] | None = None
    # The unit of each value, if those of one unit are joined by a line.
    joined: IntArray | None = None


@dataclass(frozen=True)
class HistogramView:
    """The tested values, and the density of the distribution fitted to them."""

    values: FloatArray
    content: str
    skew: float
    kurtosis: float
    law: str
    density: Callable[[FloatArray], FloatArray]
    # The step of rounded values; or, if their levels are uneven, the edges between those.
    step: float | None
    edges: FloatArray | None = None


@dataclass(frozen=True)
class CorrelationView:
    """Autocorrelations from lag 1; `implied` are a fitted process's, named by `process`."""

    sample: FloatArray
    nobs: int
    implied: FloatArray | None
    process: str
    # The range of that process's sample autocorrelations, at each lag.
    band: tuple[FloatArray, FloatArray] | None = None
    is_dated: bool = True


@dataclass(frozen=True)
class NullView:
    """A statistic against its null distribution; in absolute value if `two_sided`."""

    title: str
    source: str
    observed: float
    pvalue: str
    critical: float
    two_sided: bool
    # Where nearly all of the distribution lies, and its probability between some edges.
    extent: tuple[float, float]
    shares: Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class BandView:
    """The frame of ``NormalityResults.bands``, with the choices that made it."""

    frame: pd.DataFrame
    kind: str
    simultaneous: bool
    detrend: bool
    law: str
    # The rows that outline a band well enough.
    vertices: IntArray
    named: dict[int, str] = field(default_factory=dict)
    # The title and the axes' labels, if not those of its kind.
    texts: tuple[str, str, str] | None = None


View = SeriesView | HistogramView | CorrelationView | NullView | BandView


@dataclass(frozen=True)
class Marks:
    """What to draw on a series, in its own units."""

    # A row, and the text for its line.
    breaks: list[tuple[int, str]] = field(default_factory=list)
    # A row, and its label.
    outliers: dict[int, str] = field(default_factory=dict)
    # A mean, and what it is.
    centre: tuple[FloatArray, str] | None = None
    # The ends of a range, and what it is.
    spread: tuple[FloatArray, FloatArray, str] | None = None
