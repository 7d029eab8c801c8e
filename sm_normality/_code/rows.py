"""Code that picks rows: by their labels where that is sure, and otherwise by position."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.grouping import is_same_split
from .._inputs.timeline import Timeline
from .._typing import IntArray
from .expressions import LEN, NP, PD, Code, NoCode, is_literal

# Steps along the rows stand for time if they follow it so closely, as with a few gaps.
_CLOSE_TO_TIME = 0.999


@dataclass(frozen=True)
class RowPicker:
    """
    The rows of one of the user's objects, among which those of the `timeline` stand at `places`.

    Each piece of code is run here, and is offered only if it picks the rows that were meant.
    """

    data: Code
    index: Code | None
    places: IntArray
    timeline: Timeline
    # A regressor that is time, where the rows have no dates.
    clock: Code | None = None

    @property
    def positions(self) -> Code:
        return NP.arange(LEN(self.data))

    def _keys(self) -> Iterator[Code]:
        """What may tell the rows apart, the most readable first."""
        if self.clock is not None:
            yield self.clock
        if self.index is not None:
            yield self.index
            if (levels := self.index.run().nlevels) > 1:
                yield from map(self.index.get_level_values, range(levels))
        yield self.positions

    def _first(self, options: Iterable[Code], is_right: Callable[[Any], Any]) -> Code:
        for code in options:
            try:
                if is_right(np.asarray(code.run())[self.places]):
                    return code
            except (TypeError, ValueError, AttributeError):  # Labels of another kind.
                continue
        raise NoCode

    def _labelled(self, row: int) -> Iterator[tuple[Code, Any]]:
        pairs = ((key, _at_place(key.run(), self.places[row])) for key in self._keys())
        return ((key, label) for key, label in pairs if is_literal(label))

    def _at(self, row: int) -> Code:
        """True in this row alone."""
        options = (key == label for key, label in self._labelled(row))
        return next(code for code in options if np.count_nonzero(code.run()) == 1)

    def dummies(self, rows: Iterable[int]) -> dict[str, Code]:
        """A named regressor for each of these outliers."""
        return {f"outlier_{i}": 1.0 * self._at(row) for i, row in enumerate(sorted(rows), 1)}

    def since(self, row: int) -> Code:
        """True from this row's date on."""
        ranks = self.timeline.ranks
        options = (key >= label for key, label in self._labelled(row))
        return self._first(options, lambda mask: np.array_equal(mask, ranks >= ranks[row]))

    def labels(self, rows: Iterable[int]) -> list[Any] | None:
        """Those of these rows, if they name them alone and can be written."""
        if self.index is None or not (index := self.index.run()).is_unique:
            return None
        labels = [index[self.places[row]] for row in rows]
        return labels if all(map(is_literal, labels)) else None

    def without(self, rows: Iterable[int], values: Code) -> Code:
        """Anything with a value for each of the user's rows, less these rows."""
        rows, held = self.timeline.in_label_order(rows), values.run()
        places = self.places[rows].tolist()
        if not isinstance(held, pd.Series | pd.DataFrame):
            return NP.delete(values, places, **({"axis": 0} if np.ndim(held) > 1 else {}))
        labels = self.labels(rows)
        if labels is None or self.index is None or not held.index.equals(self.index.run()):
            return values.iloc[NP.delete(self.positions, places)]
        return values.drop(labels if len(labels) > 1 or isinstance(labels[0], tuple) else labels[0])

    def _clocks(self) -> list[Code]:
        *labels, positions = self._keys()
        return [positions, *(PD.factorize(key, sort=True)[0] for key in labels)]

    def time_key(self) -> Code:
        """What to sort the rows by, to put them in time order."""
        return self._first(self._keys(), lambda key: pd.Index(key).is_monotonic_increasing)

    def time(self) -> Code:
        """Numbers that move as time does, about one to a row."""
        return self._first(self._clocks(), self._moves_as_time)

    def dates_as_numbers(self) -> Code:
        """The same in any unit, from the labels, which keep their gaps."""
        *labels, _ = self._keys()
        options = (
            code for key in labels for code in (key.asi8, key.to_numpy(), PD.to_datetime(key).asi8)
        )
        return self._first(options, self._moves_as_time)

    def _moves_as_time(self, numbers: np.ndarray) -> bool:
        return abs(np.corrcoef(numbers, self.timeline.timing.times)[0, 1]) > _CLOSE_TO_TIME

    def cycle(self, period: int) -> Code:
        """Each row's place in a cycle."""
        *labels, _ = self._keys()
        fields = [
            getattr(key, name)
            for key in labels
            for name in ("month", "quarter", "day_of_week", "hour")
        ]
        options = [*fields, *(clock % period for clock in (*self._clocks(), *labels[:1]))]
        return self._first(options, lambda x: is_same_split(x, self.timeline.timing.times % period))


def _at_place(key: Any, place: int) -> Any:
    return key.iloc[place] if isinstance(key, pd.Series) else key[place]


def rows_of_series(series: Code, timeline: Timeline, places: IntArray | None = None) -> RowPicker:
    """Of a pandas Series; by default it holds just the rows of the timeline."""
    if places is None:
        places = np.arange(len(series.run()))
    return RowPicker(series, series.index, places, timeline)


def unused(name: str, taken: pd.Index | tuple[Any, ...]) -> str:
    """A name for a new column."""
    while name in list(taken):
        name += "_"
    return name
