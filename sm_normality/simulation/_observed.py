"""A process as data really come: summed, with gaps, rounded, or as a panel."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import check_flag, check_integer
from .._typing import FloatArray, IntArray
from ._processes import Process


@dataclass(frozen=True, repr=False)
class _Wrapper(Process):
    process: Process
    # The process inside has these.
    noise: Any = field(default="N", init=False)
    burn: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.process, Process):
            raise TypeError(f"process must be a Process, such as IID(), not {self.process!r}.")


def index_of(process: Any, nobs: int) -> pd.Index | None:
    """The index that a study gives to the samples of a process."""
    if isinstance(process, Panel):
        return process.index(nobs)
    return index_of(process.process, nobs) if isinstance(process, _Wrapper) else None


@dataclass(frozen=True, repr=False)
class Integrated(_Wrapper):
    """
    The running sum of a process, which has a unit root.

    Parameters
    ----------
    process : Process
        The changes.
    drift : float, default 0
        Added to each change.

    Examples
    --------
    >>> from sm_normality.simulation import IID, Integrated
    >>> Integrated(IID()).sample(200, rng=0).shape
    (1, 200)
    """

    drift: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        inner: Any = self.process
        while isinstance(inner, _Wrapper):
            if isinstance(inner, Panel | WithGaps):
                raise ValueError(f"Put Integrated inside {type(inner).__name__}, not around it.")
            inner = inner.process

    def sample(self, nobs: int, size: int = 1, *, rng: Any = None) -> FloatArray:
        """As :meth:`Process.sample`."""
        return (self.process.sample(nobs, size, rng=rng) + self.drift).cumsum(axis=1)


@dataclass(frozen=True, repr=False)
class WithGaps(_Wrapper):
    """
    A process with some values replaced by NaN, at random.

    Parameters
    ----------
    process : Process
        The complete series.
    share : float, default 0.1
        The probability that a value is missing.
    block : int, default 1
        Values go missing this many at a time.

    Examples
    --------
    >>> import numpy as np
    >>> from sm_normality.simulation import ARMA, WithGaps
    >>> round(float(np.isnan(WithGaps(ARMA([0.5]), 0.2).sample(10_000, rng=0)).mean()), 1)
    0.2
    """

    share: float = 0.1
    block: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("block", self.block, 1)
        if not 0 <= self.share < 1:
            raise ValueError(f"share must be at least 0 and below 1, not {self.share}.")

    def sample(self, nobs: int, size: int = 1, *, rng: Any = None) -> FloatArray:
        """As :meth:`Process.sample`."""
        rng = np.random.default_rng(rng)
        paths = self.process.sample(nobs, size, rng=rng)
        missing = rng.random((size, -(-nobs // self.block))) < self.share
        return np.where(missing.repeat(self.block, axis=1)[:, :nobs], np.nan, paths)


@dataclass(frozen=True, repr=False)
class Rounded(_Wrapper):
    """
    A process rounded to a grid.

    Parameters
    ----------
    process : Process
        The exact series; its shocks have a standard deviation of 1.
    step : float
        The distance between the grid's points.
    offset : float, default 0
        One of those points.

    Examples
    --------
    >>> from sm_normality.simulation import IID, Rounded
    >>> Rounded(IID(), 0.5).sample(3, rng=0) + 0.0
    array([[0. , 0. , 0.5]])
    """

    step: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.step < np.inf:
            raise ValueError(f"step must be positive, not {self.step}.")

    def sample(self, nobs: int, size: int = 1, *, rng: Any = None) -> FloatArray:
        """As :meth:`Process.sample`."""
        paths = self.process.sample(nobs, size, rng=rng)
        return self.offset + self.step * np.rint((paths - self.offset) / self.step)


@dataclass(frozen=True, repr=False)
class Panel(_Wrapper):
    """
    Independent units of one process, one after another; ``nobs`` counts the rows of them all.

    A study labels its samples with :meth:`index`, so that they are tested as panels.

    Parameters
    ----------
    process : Process
        Each unit's series.
    units : int
        Their number.
    balanced : bool, default True
        If False, their lengths run from about half to one and a half times the mean.

    Examples
    --------
    >>> import pandas as pd
    >>> from sm_normality.simulation import ARMA, Panel
    >>> firms = Panel(ARMA([0.9]), units=100)
    >>> pd.Series(firms.sample(800, rng=0)[0], firms.index(800)).unstack().shape
    (100, 8)
    """

    units: int
    balanced: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("units", self.units, 1)
        check_flag("balanced", self.balanced)

    def _lengths(self, nobs: int) -> IntArray:
        check_integer("nobs", nobs, 2 * self.units)
        weights = np.ones(self.units) if self.balanced else np.linspace(0.5, 1.5, self.units)
        return np.diff(np.rint(nobs * weights.cumsum() / weights.sum()).astype(np.intp), prepend=0)

    def index(self, nobs: int) -> pd.MultiIndex:
        """The unit and the time of each of `nobs` rows. Every unit ends at the same time."""
        lengths = self._lengths(nobs)
        times = np.concatenate([np.arange(lengths.max() - n, lengths.max()) for n in lengths])
        units = np.arange(self.units).repeat(lengths)
        return pd.MultiIndex.from_arrays([units, times], names=["unit", "time"])

    def sample(self, nobs: int, size: int = 1, *, rng: Any = None) -> FloatArray:
        """As :meth:`Process.sample`."""
        lengths, size = self._lengths(nobs), check_integer("size", size, 1)
        paths = self.process.sample(int(lengths.max()), size * self.units, rng=rng)
        return paths.reshape(size, self.units, -1)[:, np.arange(lengths.max()) < lengths[:, None]]
