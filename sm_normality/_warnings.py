"""The warnings that doubts raise; and how to silence a library's, in one thread alone."""

import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, cast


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
        # Another thread may have copied the filters meanwhile. In any copy, this one is now dead.
        category.thread = None
        for filters in (added_to, warnings.filters):
            with suppress(ValueError):
                cast(list, filters).remove((action, None, category, None, 0))
