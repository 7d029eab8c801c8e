"""The base of every test class."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np

from .._inputs.distributions import resolve_family
from .._inputs.frames import Layout
from .._inputs.sample import Sample
from .._nulls.laws import ChiSquared
from .._nulls.registry import resolve_null
from .._nulls.statistic import LimitingLaw, Statistic, Traits
from .._results.single import NormalityResults
from .._results.table import NormalityTable
from .._run.each import Running
from .._run.plan import make_plan
from .._run.table import run_plan
from .._sieve.settings import ARSieve
from .._statistics.batch import Batch, batch_size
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

    _registered: ClassVar[type | None] = None

    def __init_subclass__(cls) -> None:
        for attribute in ("name", "title"):
            if attribute not in vars(cls):
                setattr(cls, attribute, cls.__name__)

    def __post_init__(self) -> None:
        """Subclasses check their options here."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe_options(self)})"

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
        statistic = self._statistic()
        if statistic.builtin and not statistic.traits.pooled:
            return statistic.reduce(statistic.measure(sample))
        raise NotImplementedError(
            f"{type(self).__name__} depends on its replicates too; use fit()."
            if statistic.builtin
            else f"{type(self).__name__} must define compute(self, sample)."
        )

    def fit(
        self,
        null: str | ARSieve = "sieve",
        *,
        reps: int | None = None,
        rng: Any = None,
        target: str = "marginal",
        groups: Any = None,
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
        null : {"sieve", "mc", "asymptotic", "table", "semiparametric", "refit"} or ARSieve
            The source of the p-value; by default the sieve.
        reps, rng, target, groups, early_stop, n_jobs, progress, errors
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
        options.update(reps=reps, rng=rng, target=target, early_stop=early_stop)
        method = statistic_of(self), resolve_null(null)
        plan = make_plan([method], **{"missing": self.missing, **options})
        return run_plan(self.data, plan, Running(n_jobs, progress, errors), Layout(groups=groups))

    def _statistic(self) -> Statistic:
        """What the runner sees of this test. Subclasses refine it."""
        return ClassStatistic(self, self._traits())

    def _traits(self) -> Traits:
        return Traits()

    def _parts(self, sample: Batch) -> FloatArray | None:
        """Signed skewness and tail scores in the first two columns, where the test has them."""
        return None


def is_builtin(test: NormalityTest) -> bool:
    """False for a user's subclass, to which the known null distributions do not apply."""
    return test._registered is type(test)


def describe_options(test: NormalityTest) -> str:
    """The options that differ from their defaults."""
    changed = {
        option.name: getattr(test, option.name)
        for option in fields(test)
        if option.repr
        and option.name not in ("data", "missing")
        and not np.array_equal(getattr(test, option.name), option.default)  # type: ignore[arg-type]
    }
    return ", ".join(f"{k}={getattr(v, '__name__', v)}" for k, v in changed.items())


def detached(test: NormalityTest) -> NormalityTest:
    """The test without its data, to send to workers."""
    if getattr(test, "data", None) is not None:
        test = copy.copy(test)
        test.data = None
    return test


def statistic_of(test: NormalityTest) -> Statistic:
    """The test as the runner sees it."""
    return detached(test)._statistic()


class ClassStatistic:
    """A test class behind the Statistic protocol."""

    def __init__(self, test: NormalityTest, traits: Traits) -> None:
        self.test, self.builtin = test, is_builtin(test)
        self.name, self.title, self.options = test.name, test.title, describe_options(test)
        self.tail: Tail = test.tail
        self.min_nobs = test.min_nobs
        self.traits = traits
        if not self.builtin:
            self.traits = replace(traits, limit=None, tabulated=None, has_closed_form=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # Its traits may hold functions that pickle cannot.
        return statistic_of, (self.test,)

    def check(self, sample: Sample) -> None:
        pass

    def measure(self, batch: Batch) -> FloatArray:
        values = np.asarray(self.test.compute(batch), dtype=float)
        if values.shape != (batch_size(batch),):
            raise ValueError(
                f"The statistic {self.name!r} must give one number a sample: it gave shape "
                f"{values.shape} for {batch_size(batch)} sample(s). Reduce along the last axis."
            )
        return values[:, None]

    def reduce(self, measures: FloatArray) -> FloatArray:
        return measures[:, 0]

    def parts(self, batch: Batch) -> tuple[float, ...]:
        parts = self.test._parts(batch) if self.builtin else None
        return () if parts is None else tuple(parts[0, :2].tolist())


def chi_squared(df: int, **reach: Any) -> LimitingLaw:
    """A limiting chi-square whose degrees of freedom are the same at any length."""
    return LimitingLaw(lambda batch: ChiSquared(df), **reach)


class SumOfSquares(NormalityTest):
    """A statistic that adds up the squares of its parts, and is chi-square(2) in the limit."""

    def _parts(self, sample: Batch) -> FloatArray:
        raise NotImplementedError

    def compute(self, sample: Batch) -> FloatArray:
        return (self._parts(sample) ** 2).sum(axis=1)

    def _traits(self) -> Traits:
        return Traits(limit=chi_squared(2))


@dataclass(eq=False, repr=False, kw_only=True)
class AnyDistribution(NormalityTest):
    """A statistic that also tests families other than the normal."""

    dist: Any = field(default=None, repr=False)
    known_params: Mapping[str, float] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._resolved = resolve_family(self.dist, self.known_params)

    def _traits(self) -> Traits:
        return Traits(family=self._resolved)
