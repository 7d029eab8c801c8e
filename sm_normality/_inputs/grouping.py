"""Groups of rows that share random effects."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._storage import Stored
from .._typing import FloatArray, IntArray

# The targets that need groups.
GROUP_TARGETS = ("within", "effects")


@dataclass(frozen=True, eq=False)
class Factor(Stored):
    """
    One way of grouping the rows. Each group has an effect for each of the `terms`.

    Effects are numbered group by group. A row has those at its `places`, times its `loadings`.
    """

    name: Hashable
    labels: pd.Index
    # One row a row of the data; no loadings stand for ones.
    places: IntArray
    loadings: FloatArray | None = None
    # Such as an intercept and a slope; and a root of their covariance, up to its scale.
    terms: tuple[Hashable, ...] = ()
    root: FloatArray | None = None

    @property
    def count(self) -> int:
        """Of groups."""
        return len(self.labels)

    @property
    def width(self) -> int:
        """The effects that a group has."""
        return len(self.terms) or 1

    @property
    def codes(self) -> IntArray:
        """The group of each row."""
        return self.places[:, 0] // self.width

    @property
    def weights(self) -> FloatArray:
        """The loadings, ones included."""
        return np.ones(self.places.shape) if self.loadings is None else self.loadings

    def take(self, rows: IntArray) -> Factor:
        """For these rows, with their groups numbered as if there had been no others."""
        groups, terms = np.divmod(self.places[rows], self.width)
        codes, used = pd.factorize(groups.ravel())
        places = codes.reshape(groups.shape) * self.width + terms
        loadings = None if self.loadings is None else self.loadings[rows]
        return replace(self, labels=self.labels[used], places=places, loadings=loadings)


def factor_of(labels: Any, name: Hashable = None) -> Factor:
    """An effect for each distinct label. Missing labels make a group of their own."""
    labels = pd.Index(labels, tupleize_cols=False).to_flat_index()
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    return Factor(name, distinct, codes.astype(np.intp)[:, None])


@dataclass(frozen=True, eq=False)
class Grouping(Stored):
    """The factors of a sample, and what is to be tested."""

    factors: tuple[Factor, ...]
    # What a fit calls its own groups; empty if the user gave them.
    own: str = ""
    target: str = "marginal"
    # For "effects": which term of the first factor.
    term: int = 0

    def take(self, rows: IntArray) -> Grouping:
        return replace(self, factors=tuple(factor.take(rows) for factor in self.factors))

    def describe(self, factor: Factor) -> str:
        """Such as "groups of 'firm'"."""
        noun = self.own or "groups"
        return noun if factor.name is None else f"{noun} of {factor.name!r}"

    def by_effect(self) -> list[tuple[Hashable, Grouping]]:
        """For each kind of effect: its name, and the grouping that tests it."""
        found = []
        for factor in self.factors:
            ordered = (factor, *(other for other in self.factors if other is not factor))
            for term, name in enumerate(factor.terms or [factor.name]):
                found.append((name, replace(self, factors=ordered, target="effects", term=term)))
        return found


def own_clusters(labels: Any) -> Grouping:
    """From a fit's labels, with a column for each way of clustering."""
    table = pd.DataFrame(labels)
    names = [name if isinstance(name, str) else None for name in table.columns]
    if len(names) > 1:
        names = [name or f"way {i}" for i, name in enumerate(names, 1)]
    columns = (column.to_numpy() for _, column in table.items())
    return Grouping(tuple(map(factor_of, columns, names)), "clusters")


def is_same_split(first: Any, second: Any) -> bool:
    """Whether two sets of labels put the rows in the same groups."""
    return np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0])
