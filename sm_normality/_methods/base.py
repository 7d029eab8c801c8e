"""The base of every test class."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from .._inputs.distributions import resolve_family
from .._inputs.sample import Sample
from .._nulls import tables
from .._nulls.laws import ChiSquared, Law
from .._results.single import NormalityResults
from .._results.table import NormalityTable
from .._run.plan import make_plan
from .._run.table import run_plan
from .._sieve.settings import ARSieve
from .._statistics.batch import Batch
from .._statistics.families import Family
from .._typing import FloatArray, Tail


@dataclass(eq=False, repr=False, kw_only=True)
class NormalityTest:
    """
    Base class of the tests: a statistic, to be crossed with a null by :meth:`fit`.

    To add a statistic, subclass it and write :meth:`compute`.

    Parameters
    ----------
    data : array_like, DataFrame or fitted model
        One series, or one series a column.
    missing : {"drop", "raise"}, default "drop"
        What to do with missing values inside a series. Those at its ends are trimmed.

    Attributes
    ----------
    name : str
        The statistic's part of a method name; by default the class name.
    title : str
        Its name in a summary.
    tail : {"upper", "lower", "both"}
        Whether large, small or large absolute values are evidence against normality.
    min_nobs : int
        The shortest sample that it accepts.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> class Range(smn.NormalityTest):
    ...     def compute(self, sample):
    ...         return sample.sorted[:, -1] - sample.sorted[:, 0]
    >>> round(Range(sm.datasets.nile.load().data.volume).fit(rng=0).statistic, 2)
    5.43
    """

    data: Any = field(kw_only=False)
    missing: str = "drop"

    name = "custom"
    title = "Custom"
    tail: ClassVar[Tail] = "upper"
    min_nobs = 8

    _max_nobs = np.inf
    _max_asymptotic_nobs = np.inf
    _hypothesis = "The marginal distribution is normal."
    _suits_semiparametric = False
    # Rough time for one value, relative to Anderson-Darling; it scales the limit on a request.
    _cost = 1.0
    # Columns that `_measure` returns.
    _width = 1
    # Whether `_reduce` needs the replicates beside the sample.
    _pooled = False
    # Whether the asymptotic null allows short-memory dependence.
    _allows_dependence = False
    _registered: ClassVar[type | None] = None

    def __init_subclass__(cls) -> None:
        for attribute in ("name", "title"):
            if attribute not in vars(cls):
                setattr(cls, attribute, cls.__name__)

    def __post_init__(self) -> None:
        """Subclasses check their options here."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._describe_options()})"

    def compute(self, sample: Batch) -> FloatArray:
        """
        The statistic of each sample in a batch.

        Parameters
        ----------
        sample : Batch
            m samples of one length.

        Returns
        -------
        ndarray of shape (m,)
            One value a sample.

        Examples
        --------
        >>> import numpy as np, sm_normality as smn
        >>> smn.JarqueBera(None).compute(smn.Batch(np.arange(10.0)[None])).round(3)
        array([0.624])
        """
        if self._is_builtin and not self._pooled:
            return self._reduce(self._measure(sample))
        raise NotImplementedError(
            f"{type(self).__name__} depends on its replicates too; use fit()."
            if self._is_builtin
            else f"{type(self).__name__} must define compute(self, sample)."
        )

    def fit(
        self,
        null: str | ARSieve = "sieve",
        *,
        reps: int | None = None,
        rng: Any = None,
        target: str = "marginal",
        early_stop: bool | int = False,
        n_jobs: int | None = None,
        progress: bool | None = None,
        errors: str = "note",
        **options: Any,
    ) -> NormalityResults | NormalityTable:
        """
        Run the test.

        Parameters
        ----------
        null : {"sieve", "mc", "asymptotic", "table", "semiparametric"} or ARSieve
            The source of the p-value; by default the sieve.
        reps, rng, target, early_stop, n_jobs, progress, errors
            As in :func:`normality_test`.
        **options
            Arguments of :class:`ARSieve`.

        Returns
        -------
        NormalityResults or NormalityTable
            The first for one series, the second for several.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data.volume
        >>> smn.JarqueBera(flow).fit("sieve", reps=199, rng=0).reject()
        False
        """
        plan = make_plan(
            [(self._detached(), null)],
            reps=reps,
            rng=rng,
            target=target,
            missing=self.missing,
            early_stop=early_stop,
            options=options,
        )
        return run_plan(self.data, plan, n_jobs=n_jobs, progress=progress, errors=errors)

    def _detached(self) -> NormalityTest:
        """The statistic without its data, to send to workers."""
        detached = copy.copy(self)
        detached.data = None
        return detached

    def _describe_options(self) -> str:
        """The options that differ from their defaults."""
        changed = {
            option.name: getattr(self, option.name)
            for option in fields(self)
            if option.repr
            and option.name not in ("data", "missing")
            and not np.array_equal(getattr(self, option.name), option.default)  # type: ignore[arg-type]
        }
        return ", ".join(f"{k}={getattr(v, '__name__', v)}" for k, v in changed.items())

    @property
    def _is_builtin(self) -> bool:
        """False for a user's subclass, to which the known null distributions do not apply."""
        return self._registered is type(self)

    @property
    def _family(self) -> Family | None:
        return None

    def _check(self, sample: Sample) -> None:
        """Refuse a sample that this statistic cannot take, for reasons other than length."""

    def _measure(self, sample: Batch) -> FloatArray:
        """What is kept of each sample, of shape (m, `_width`)."""
        values = np.asarray(self.compute(sample), dtype=float)
        if values.shape != (len(sample._values),):
            raise ValueError(
                f"The statistic {self.name!r} must give one number a sample: it gave shape "
                f"{values.shape} for {len(sample._values)} sample(s). Reduce along the last axis."
            )
        return values[:, None]

    def _reduce(self, measures: FloatArray) -> FloatArray:
        """The statistics from their measures. If `_pooled`, the first row is the sample's."""
        return measures[:, 0]

    def _parts(self, sample: Batch) -> FloatArray | None:
        """Signed skewness and tail scores in the first two columns, where the test has them."""
        return None

    def _asymptotic(self, nobs: int) -> Law | None:
        return None

    def _asymptotic_notes(self) -> list[str]:
        return []

    def _simulation_notes(self) -> list[str]:
        return []

    @property
    def _has_table(self) -> bool:
        return self._is_builtin and self.name in tables.TABULATED and self._family is None

    def _tabulated(self, sample: Batch) -> FloatArray:
        """The statistic as its table defines it."""
        return self.compute(sample)

    def _nulls(self) -> list[str]:
        """The nulls that this statistic, with these options, can be crossed with."""
        normal = self._family is None
        known = {
            "sieve": normal,
            "mc": True,
            "asymptotic": normal and self._is_builtin and self._asymptotic(100) is not None,
            "table": self._has_table,
            "semiparametric": True,
        }
        return [null for null, available in known.items() if available]


class SumOfSquares(NormalityTest):
    """A statistic that adds up the squares of its parts, and is chi-square(2) in the limit."""

    def _parts(self, sample: Batch) -> FloatArray:
        raise NotImplementedError

    def compute(self, sample: Batch) -> FloatArray:
        return (self._parts(sample) ** 2).sum(axis=1)

    def _asymptotic(self, nobs: int) -> Law | None:
        return ChiSquared(2)


@dataclass(eq=False, repr=False, kw_only=True)
class AnyDistribution(NormalityTest):
    """A statistic that also tests families other than the normal."""

    dist: Any = field(default=None, repr=False)
    known_params: Mapping[str, float] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._resolved = resolve_family(self.dist, self.known_params)

    @property
    def _family(self) -> Family | None:
        return self._resolved
