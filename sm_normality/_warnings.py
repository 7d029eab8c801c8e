"""The warnings that doubts raise; and how the user's filters are kept as they were, in threads."""

import functools
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeVar, cast


class NormalityWarning(UserWarning):
    """
    A doubt about a result; its text also stays in the result's ``notes``.

    Filter one of its subclasses to silence one kind of doubt.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", smn.NormalityWarning)
    ...     results = smn.normality_test([0, 1] * 50, "ad_table")
    >>> any("tied" in note for note in results.notes)
    True
    """


class DependenceWarning(NormalityWarning):
    """
    Autocorrelation, a trend, a season or a panel's structure that the null does not allow for.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> warnings.simplefilter("ignore", smn.DependenceWarning)
    """


class TiesWarning(NormalityWarning):
    """
    Tied or rounded values that the null does not allow for.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> warnings.simplefilter("ignore", smn.TiesWarning)
    """


class TimeIndexWarning(NormalityWarning):
    """
    Dates that are out of order, repeated or ambiguous; or gaps that were closed up.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> warnings.simplefilter("ignore", smn.TimeIndexWarning)
    """


class SuspectValueWarning(NormalityWarning):
    """
    Values that seem not to be measurements, such as a missing-value code, an ID or a total.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> warnings.simplefilter("ignore", smn.SuspectValueWarning)
    """


class AccuracyWarning(NormalityWarning):
    """
    A p-value that is rough for want of replicates, or because of the method or the model's fit.

    Examples
    --------
    >>> import warnings, sm_normality as smn
    >>> warnings.simplefilter("ignore", smn.AccuracyWarning)
    """


Category = type[NormalityWarning]


def warn(message: str, category: Category = NormalityWarning) -> None:
    """Raise a warning at the first frame outside this package."""
    level = 1
    frame: Any = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sm_normality":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def bundles(categories: Iterable[Category]) -> list[tuple[Category, set[Category]]]:
    """
    The warnings to raise for many series: the class of each, and the categories that it covers.

    There is one in all, except that a category with a filter of its own is raised apart. Otherwise
    silencing it would either hide the other doubts, or do nothing.
    """
    found = dict.fromkeys(categories)
    filtered = {entry[2] for entry in warnings.filters} - {NormalityWarning}
    apart = [(category, {category}) for category in found if category in filtered]
    rest = set(found) - filtered
    if not rest:
        return apart
    return [(next(iter(rest)) if len(rest) == 1 else NormalityWarning, rest), *apart]


# statsmodels and arch swap the filters of the whole process around their optimisers and t values.
# Two threads that overlap there put back each other's, so each takes this lock first.
one_fit_at_a_time = threading.RLock()


class _OfOneThread(type):
    """Makes a category that covers every warning of its `thread`, and none of any other."""

    thread: int | None

    def __subclasscheck__(cls, category: type) -> bool:
        return cls.thread == threading.get_ident()


@contextmanager
def own_warnings(action: Literal["ignore", "error"]) -> Iterator[None]:
    """
    Ignore the warnings of the code inside, or raise them; other threads' go on as they were.

    ``warnings.catch_warnings`` swaps the filters of the whole process, and two threads that
    overlap put back each other's. This adds one filter, and takes that one out again.
    """
    category: Any = _OfOneThread("InThisThread", (Warning,), {"thread": threading.get_ident()})
    warnings.simplefilter(action, category)
    added_to = warnings.filters
    try:
        yield
    finally:
        category.thread = None  # So that it is dead in any copy that is out of reach.
        _remove_filter((action, None, category, None, 0), added_to)


class _Marker(Warning):
    """Never raised. Its filter marks the user's list, and the copies made during our calls."""


class _FilterKeeper:
    """
    Puts back the user's list of filters, if calls in several threads have left a copy in its place.

    pandas swaps that list for a copy with a filter of its own in many small functions, which no
    lock can cover. The last call to end undoes any swap that was left.
    """

    _MARK = ("default", None, _Marker, None, 0)

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0
        self._threads: set[int] = set()
        self._filters: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._filters, self._threads = warnings.filters, set()
                self._filters.append(self._MARK)
            self._calls += 1
            self._threads.add(threading.get_ident())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._calls -= 1
            if self._calls:
                return
            # Our calls in one thread leave no swap, so any other is the user's own.
            if len(self._threads) > 1 and self._MARK in warnings.filters:
                warnings.filters = self._filters
            _remove_filter(self._MARK, self._filters)


_KEEPER = _FilterKeeper()
Job = TypeVar("Job", bound=Callable[..., Any])


def keeps_filters(job: Job) -> Job:
    """For a function that threads may run at once."""

    @functools.wraps(job)
    def kept(*arguments: Any, **options: Any) -> Any:
        with _KEEPER:
            return job(*arguments, **options)

    return cast(Job, kept)


def _remove_filter(entry: tuple[Any, ...], added_to: Any) -> None:
    """From the list that it was added to, and from any copy that another thread has swapped in."""
    for filters in (added_to, warnings.filters):
        with suppress(ValueError):
            cast(list, filters).remove(entry)
