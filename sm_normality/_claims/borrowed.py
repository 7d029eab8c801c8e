"""Links of statsmodels and distributions of SciPy, which a stored result keeps by name."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from scipy import stats
from statsmodels.genmod.families import links

from .._storage import Stored

# The links that take a number, and its name.
_NUMBERS = {"Power": "power", "NegativeBinomial": "alpha"}


@dataclass(frozen=True, eq=False)
class Borrowed(Stored):
    """It answers for the object itself. A user's `own` has no name, and no file keeps it."""

    name: str
    # Those of a link; None for a distribution.
    options: dict[str, float] | None = None
    own: Any = None

    @cached_property
    def value(self) -> Any:
        if self.own is not None:
            return self.own
        if not self.name:
            raise ValueError(
                "This fit had a link or a distribution of your own, which a stored result does not "
                "keep. Diagnose the fit itself."
            )
        if self.options is None:
            return getattr(stats, self.name)
        return getattr(links, self.name)(**self.options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.value, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stored.__reduce__(replace(self, own=None))


def link_named(name: str, **options: float) -> Borrowed:
    return Borrowed(name, options)


def borrowed_link(link: Any) -> Borrowed:
    # Each class in lower case is an old name for its parent.
    name = next(kind.__name__ for kind in type(link).__mro__ if not kind.__name__.islower())
    if type(link).__module__ != links.__name__ or name == "CDFLink":
        return Borrowed("", own=link)
    number = _NUMBERS.get(name)
    return link_named(name, **({number: float(getattr(link, number))} if number else {}))


def borrowed_family(family: Any) -> Borrowed:
    """Of a SciPy distribution."""
    name = getattr(family, "name", "")
    if type(getattr(stats, name, None)) is type(family):
        return Borrowed(name)
    return Borrowed("", own=family)
