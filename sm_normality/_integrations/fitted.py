"""``test_normality(method=...)`` on the results of statsmodels and arch."""

from __future__ import annotations

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any

from statsmodels.base.model import Results
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.rolling import RollingRegressionResults
from statsmodels.stats.anova import AnovaRM
from statsmodels.tsa.ar_model import AutoRegResults
from statsmodels.tsa.exponential_smoothing.base import StateSpaceMLEResults
from statsmodels.tsa.exponential_smoothing.ets import ETSResultsWrapper
from statsmodels.tsa.forecasting.stl import STLForecastResults
from statsmodels.tsa.forecasting.theta import ThetaModelResults
from statsmodels.tsa.regime_switching.markov_switching import MarkovSwitchingResultsWrapper
from statsmodels.tsa.seasonal import DecomposeResult
from statsmodels.tsa.statespace.mlemodel import MLEResults, MLEResultsWrapper
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from .._api.diagnosis import diagnose
from .._api.testing import normality_test

# These hold records that their results lack, so the method must be bound to them.
_WRAPPERS = [MLEResultsWrapper, ETSResultsWrapper, MarkovSwitchingResultsWrapper]
_NAME = "test_normality"
# Set on each installed method, to its original or None; so it survives a reload of this module.
_ORIGINAL = "_sm_normality_original"
_DOC = """
Test the residuals for normality with sm_normality.

``test_normality(method="ad_sieve", ...)`` takes the arguments of
``sm_normality.normality_test``, and returns its results.
"""


def _result_classes() -> list[type]:
    classes = [Results, MLEResults, StateSpaceMLEResults, AutoRegResults, VARResults, VECMResults]
    classes += [DecomposeResult, RollingRegressionResults, STLForecastResults, ThetaModelResults]
    classes += [MANOVA, AnovaRM, *_WRAPPERS]
    try:
        from arch.univariate.base import ARCHModelFixedResult
    except ImportError:
        return classes
    return [*classes, ARCHModelFixedResult]


def _is_statsmodels_name(method: Any) -> bool:
    return isinstance(method, str) and method.lower() == "jarquebera"


def _run(results: Any, method: Any = None, **options: Any) -> Any:
    if method is None or _is_statsmodels_name(method):
        method = "ad_sieve" if method is None else "jb_asymptotic"
    return normality_test(results, method, **options)


def _added_method() -> Callable[..., Any]:
    def test_normality(self: Any, method: Any = "ad_sieve", **options: Any) -> Any:
        return _run(self, method, **options)

    test_normality.__doc__ = _DOC
    return test_normality


def _diagnose(self: Any, *args: Any, **options: Any) -> Any:
    """Diagnose the residuals' normality; see ``sm_normality.diagnose``."""
    return diagnose(self, *args, **options)


def _forwarded_method() -> Callable[..., Any]:
    def test_normality(self: Any, *args: Any, **options: Any) -> Any:
        method = self._results.test_normality
        if isinstance(method, _BoundMethod):
            return method.__func__(self, *args, **options)
        return method(*args, **options)  # A subclass's own.

    test_normality.__doc__ = _DOC + "A call that statsmodels accepts goes to statsmodels.\n"
    return test_normality


def _extended_method(original: Callable[..., Any]) -> Callable[..., Any]:
    """Sends statsmodels every call that names none of our methods or options."""
    parameters = set(inspect.signature(original).parameters)

    def is_level(method: Any) -> bool:
        """VAR and VECM take a significance level first."""
        return "signif" in parameters and not (
            method is None or isinstance(method, str) or callable(method) or hasattr(method, "fit")
        )

    @functools.wraps(original)
    def test_normality(self: Any, *args: Any, **options: Any) -> Any:
        method = args[0] if args else options.get("method")
        rest = {name: value for name, value in options.items() if name != "method"}
        is_ours = not (method is None or _is_statsmodels_name(method) or is_level(method))
        if is_ours or not set(rest) <= parameters:
            if len(args) > 1 or "signif" in rest:
                raise TypeError(
                    "With a method of sm_normality, give options by name and leave out signif: "
                    "call reject(alpha) on a result."
                )
            return _run(self, method, **rest)
        self = getattr(self, "_results", self)
        if "method" in parameters:
            return original(self, *args, **(options if args else {"method": None, **options}))
        return original(self, *(args if is_level(method) else args[1:]), **rest)

    test_normality.__doc__ = inspect.cleandoc(original.__doc__ or "") + "\n" + _DOC
    return test_normality


class _PicklableMethod:
    """Binds as a function does, except that pickling the bound method names this module."""

    def __init__(self, owner: type, name: str, function: Callable[..., Any]) -> None:
        self.owner, self.name, self.function = owner, name, function

    def __get__(self, results: Any, owner: type | None = None) -> Callable[..., Any]:
        return self.function if results is None else _BoundMethod(self, results)


class _BoundMethod:
    """A worker that unpickles it imports the package, which the results alone do not need."""

    def __init__(self, method: _PicklableMethod, results: Any) -> None:
        self._method, self.__self__, self.__func__ = method, results, method.function
        functools.update_wrapper(self, types.MethodType(method.function, results), updated=())

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self.__func__(self.__self__, *args, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebind, (self._method.owner, self._method.name, self.__self__)


def _rebind(owner: type, name: str, results: Any) -> Any:
    return vars(owner)[name].__get__(results)


def install() -> None:
    """
    Give fitted models ``test_normality(method=...)`` and ``diagnose()``.

    Importing the package does this, and doing it again is harmless. Calls that statsmodels
    accepts on its own go to statsmodels unchanged.

    Examples
    --------
    >>> import sm_normality as smn
    >>> smn.install()
    """
    for cls in _result_classes():
        added = _forwarded_method if cls in _WRAPPERS else _added_method
        for name in (_NAME, "diagnose"):
            original = vars(cls).get(name)
            if hasattr(original, _ORIGINAL) or (original and name != _NAME):
                continue
            function = (
                _diagnose if name != _NAME else _extended_method(original) if original else added()
            )
            method = _PicklableMethod(cls, name, function)
            setattr(method, _ORIGINAL, original)
            setattr(cls, name, method)


def uninstall() -> None:
    """
    Restore the original result classes of statsmodels and arch.

    Fitted models can still be passed to :func:`normality_test`.

    Examples
    --------
    >>> import sm_normality as smn
    >>> smn.uninstall()
    >>> smn.install()
    """
    for cls in _result_classes():
        for name in (_NAME, "diagnose"):
            method = vars(cls).get(name)
            if hasattr(method, _ORIGINAL):
                if original := getattr(method, _ORIGINAL):
                    setattr(cls, name, original)
                else:
                    delattr(cls, name)
