"""A forecast as it was read; what every form of one is; and the form of a distribution."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from .._notes import Kind, Note
from .._statistics.cells import Cells, shared_cells
from .._statistics.scores import intervals
from .._typing import BoolArray, FloatArray, IntArray
from .borrowed import borrowed_family
from .estimates import Estimates
from .laws import Law, SciPyLaw
from .located import Located, frequencies, located
from .outline import LawOutline, Outline

# A replicate's count is told apart among so many values, from this quantile up. Any larger count
# has so little of the probability that its score is as good as exact.
MOST_CELLS, _FIRST_LEVEL = 63, 1e-6

_NO_SPREAD = Kind(
    "no_spread",
    "{series} has a forecast with a deviation of zero or less, or other invalid parameters, in "
    "{count:,} row(s), the first at {label}. Give a positive deviation, or leave those rows out.",
)


@dataclass(frozen=True)
class Naming:
    """How an error names a series and one of its rows."""

    series: Hashable
    label: Callable[[int], str]

    def error(self, kind: Kind, is_bad: BoolArray, **more: Any) -> Exception:
        first = self.label(int(is_bad.argmax()))
        return kind.error(self.series, count=int(is_bad.sum()), label=first, **more)

    def check_spread(self, has_spread: BoolArray) -> None:
        if not has_spread.all():
            raise self.error(_NO_SPREAD, ~has_spread)


class Form:
    """A forecast for each of some rows."""

    @property
    def words(self) -> str:
        raise NotImplementedError

    @property
    def length(self) -> int | None:
        """None if one forecast stands for every row."""
        raise NotImplementedError

    def take(self, rows: IntArray) -> Form:
        raise NotImplementedError

    def is_missing(self) -> Any:
        """Whether each row lacks its forecast."""
        return False

    def widths(self) -> FloatArray | None:
        """Proportional to each row's deviation, if that is known."""
        return None

    def centres(self) -> FloatArray:
        """The middle of each row's distribution, if it has `widths`."""
        raise NotImplementedError

    def outline(self, nobs: int) -> Outline | None:
        """What a result keeps of its rows, which are so many; None if it can keep nothing."""
        return None

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Distribution(Form):
    """A SciPy law whose parameters are numbers, or arrays with one a row."""

    law: SciPyLaw

    @property
    def words(self) -> str:
        names = {"norm": "normal", "poisson": "Poisson", "nbinom": "negative binomial"}
        name = "discrete" if hasattr(self.law.family, "xk") else self.law.family.name
        return f"{names.get(name, name)} distributions"

    @property
    def _arrays(self) -> list[FloatArray]:
        return [each for each in (*self.law.args, *self.law.options.values()) if np.ndim(each)]

    @property
    def length(self) -> int | None:
        return max(map(len, self._arrays), default=None)

    def take(self, rows: IntArray) -> Distribution:
        return Distribution(self.law.take(rows))

    def outline(self, nobs: int) -> Outline | None:
        family = borrowed_family(self.law.family)
        return LawOutline(family, self.law.args, self.law.options) if family.name else None

    def is_missing(self) -> Any:
        return np.isnan(sum([*self.law.args, *self.law.options.values()], 0.0))

    def widths(self) -> FloatArray | None:
        # Of other families, a quantile for each row can cost more than the test.
        if self.law.family.name not in ("norm", "t", "lognorm") or self.length is None:
            return None
        return np.broadcast_to(self.law.quantile(0.75) - self.law.quantile(0.25), self.length)

    def centres(self) -> FloatArray:
        return np.broadcast_to(self.law.quantile(0.5), self.length or 1)

    def locate(self, y: FloatArray, naming: Naming) -> Located:
        if hasattr(self.law.family, "xk"):
            return _among_values(self.law, y)
        return locate_by_law(self.law, y, naming)


def locate_by_law(law: Law, y: FloatArray, naming: Naming) -> Located:
    scores = law.locate(y)
    naming.check_spread(~np.isnan(scores.lower) & ~np.isnan(scores.upper))
    found = located(scores, law.is_discrete)
    if not law.is_discrete:
        return found
    counts = frequencies(y, law.cdf, law.moments if isinstance(law, SciPyLaw) else None)
    return replace(found, cells=_cells_of_counts(law), frequencies=counts)


def _cells_of_counts(law: Law) -> Cells:
    first, cuts = law.quantile(_FIRST_LEVEL), list[FloatArray]()
    while len(cuts) < MOST_CELLS and not (cuts and cuts[-1].min() > 1 - _FIRST_LEVEL):
        cuts.append(np.atleast_1d(law.cdf(first + len(cuts))))
    table = special.ndtri(np.column_stack(cuts))
    is_open = cuts[-1] <= 1 - _FIRST_LEVEL
    return Cells(table, np.where(is_open, table[:, -1], np.inf) if is_open.any() else None)


def _among_values(law: SciPyLaw, y: FloatArray) -> Located:
    """For ``rv_discrete(values=...)``, whose values need not be whole."""
    upto = law.cdf(y)
    mass = np.exp(law.log_density(y))
    scores = intervals(
        special.ndtri(np.maximum(upto - mass, 0)), special.ndtri(np.minimum(upto, 1))
    )
    cells = shared_cells(np.minimum(np.cumsum(law.family.pk)[:-1], 1))
    return replace(located(scores, is_discrete=True), cells=cells)


@dataclass(frozen=True, eq=False)
class Columns(Form):
    """A few numbers for each row."""

    values: FloatArray

    @property
    def length(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray) -> Any:
        return replace(self, values=self.values[rows])

    def is_missing(self) -> Any:
        return np.isnan(self.values).any(axis=1)

    def centres(self) -> FloatArray:
        return self.values.mean(axis=1)


def check_points(values: FloatArray, y: FloatArray, naming: Naming) -> None:
    """In some rows, the quantiles or the draws of a rare count may all be one value that occurs."""
    is_point, value = values.min(axis=1) == values.max(axis=1), values[:, 0]
    if is_point.any():
        occurs = np.isin(value.astype(np.float32), y.astype(np.float32)) | (value % 1 == 0)
        naming.check_spread(~is_point if is_point.all() else ~is_point | occurs)


def normal_forecasts(mean: Any, deviation: Any, df: float | None = None) -> Distribution:
    """Or Student's, with so many degrees of freedom."""
    args = np.asarray(mean, float), np.asarray(deviation, float)
    return Distribution(SciPyLaw(stats.t, (df, *args)) if df else SciPyLaw(stats.norm, args))


# A normal prediction of statsmodels' time-series models, as `Forecast.as_code`.
NORMAL_PREDICTION = "stats.norm(forecast.predicted_mean, forecast.se_mean)"
HORIZON_NAMES = ("horizon", "h", "step")
# A path from one origin is simulated with a matrix of its steps by its steps.
LONGEST_PATH = 1024
# From the observations at a forecast's labels, and whether others came before those: how many
# rows lie between a label and the date that it forecasts, and any doubt of that.
Lead = Callable[[pd.Series, bool], tuple[int, list[Note]]]


@dataclass(frozen=True, eq=False)
class Forecast:
    form: Form
    # Its rows' index, with any columns that label them; None if it has no labels.
    labels: pd.DataFrame | None = None
    # Which of its object's forecasts it is, by "series", "model" or "horizon".
    keys: dict[Hashable, Hashable] = field(default_factory=dict)
    # If its rows may be labelled by their origins.
    lead: Lead | None = None
    # If all rows share one regression's estimates.
    estimates: Estimates | None = None
    # Those of its errors, if its rows are steps from one origin and it says how they depend.
    correlations: FloatArray | None = None
    notes: tuple[Note, ...] = ()
    # For the step of a diagnosis: code that makes the user's `forecast` a frozen law of SciPy, or
    # an array of its quantiles or draws. It is empty where none can be written.
    as_code: str = ""

    def take(self, rows: IntArray) -> Forecast:
        """For these rows, once they have been matched and need no labels."""
        correlations = None if self.correlations is None else self.correlations[np.ix_(rows, rows)]
        estimates = self.estimates and self.estimates.take(rows)
        form = self.form.take(rows)
        return replace(
            self, form=form, labels=None, lead=None, estimates=estimates, correlations=correlations
        )


def with_notes(forecasts: list[Forecast], notes: list[Note]) -> list[Forecast]:
    return [replace(each, notes=(*each.notes, *notes)) for each in forecasts]


def labelled(index: pd.Index | None) -> pd.DataFrame | None:
    return None if index is None else pd.DataFrame(index=index)


def labels_of_prediction(prediction: Any) -> pd.DataFrame | None:
    """Those of the rows of a prediction of statsmodels, if it has any."""
    index = getattr(prediction, "row_labels", None)
    return None if index is None else labelled(pd.Index(index))
