"""The one registry of method names."""

import inspect
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TypeVar

import pandas as pd

from .._inputs.arguments import suggest
from .._nulls.base import Null
from .._nulls.registry import DEFAULT_NULL, NULLS, accepted_nulls, resolve_null
from .._nulls.statistic import Statistic
from .base import NormalityTest, statistic_of
from .custom import CallableTest
from .parameters import with_shared_parameters

TestClass = TypeVar("TestClass", bound=type[NormalityTest])

# statistic name -> (class, the options that the name sets)
_STATISTICS: dict[str, tuple[type[NormalityTest], dict[str, Any]]] = {}


def register(name: str, **preset: Any) -> Callable[[TestClass], TestClass]:
    """Class decorator that gives a test its method name, and completes its docstring."""

    def decorate(cls: TestClass) -> TestClass:
        _STATISTICS[name] = cls, preset
        cls.name, cls._registered = name, cls
        cls.__doc__ = cls.__doc__ and with_shared_parameters(cls.__doc__)
        return cls

    return decorate


def parse_method(method: str) -> tuple[str, str | None]:
    """The statistic's name, and the null's if the method has one."""
    name = method.strip().lower()
    if name in _STATISTICS:
        return name, None
    statistic, _, null = name.rpartition("_")
    if statistic in _STATISTICS and null in NULLS:
        return statistic, null
    # People also write the name of the test itself, such as "jarquebera".
    letters = "".join(filter(str.isalpha, name))
    spelt_out = [k for k, (cls, _) in _STATISTICS.items() if letters in cls.__name__.lower()]
    choices = [*_STATISTICS, *(f"{s}_{n}" for s in _STATISTICS for n in NULLS)]
    hint = suggest(spelt_out[0] if spelt_out and len(letters) > 5 else name, choices)
    raise ValueError(
        f'Unknown method {method!r}.{hint} A method is "<statistic>_<null>", such as "ad_sieve"; '
        "sm_normality.available_methods() lists them."
    )


@lru_cache(maxsize=256)
def _option_names(cls: Any) -> tuple[str, ...]:
    parameters = list(inspect.signature(cls).parameters.values())[1:]
    return tuple(p.name for p in parameters if p.name != "missing" and p.kind != p.VAR_KEYWORD)


def build_test(
    method: Any, options: dict[str, Any]
) -> tuple[NormalityTest, str | None, tuple[str, ...]]:
    """The test, the null that `method` names, and the options that the test knows."""
    cls: Any
    null, preset = None, dict[str, Any]()
    if isinstance(method, NormalityTest):
        return method, None, ()
    if isinstance(method, str):
        name, null = parse_method(method)
        cls, preset = _STATISTICS[name]
    elif isinstance(method, type) and issubclass(method, NormalityTest):
        cls = method
    elif callable(method):
        cls, preset = CallableTest, {"function": method}
    else:
        raise TypeError(
            f'method must be a name such as "ad_sieve", a function or a NormalityTest subclass, '
            f"not {method!r}. For several methods, use battery."
        )
    known = tuple(name for name in _option_names(cls) if name not in preset)
    return cls(None, **preset, **{k: v for k, v in options.items() if k in known}), null, known


def is_joint(method: Any, options: dict[str, Any]) -> bool:
    """Whether the method tests several series at once."""
    return statistic_of(build_test(method, options)[0]).traits.joint


def build_methods(
    methods: Iterable[Any], null: Any, options: dict[str, Any]
) -> tuple[list[tuple[Statistic, Null]], list[str]]:
    """Each method as a statistic and a null, and the options that the statistics take."""
    built, known = [], list[str]()
    asked = resolve_null(DEFAULT_NULL if null is None else null)
    for method in methods:
        test, named, names = build_test(method, options)
        if named and null is not None and named != asked.name:
            raise ValueError(
                f"method={method!r} names one null and null={null!r} another. Give only one."
            )
        built.append((statistic_of(test), NULLS[named] if named and null is None else asked))
        known += names
    if not built:
        raise ValueError('No methods were given. Name at least one, such as "ad".')
    return built, known


def available_methods(joint: bool = False) -> pd.DataFrame:
    """
    List the statistics and the nulls that each works with.

    Parameters
    ----------
    joint : bool, default False
        List those of :func:`joint_normality_test`, in place of those that test one series.

    Returns
    -------
    DataFrame
        One row a statistic, indexed by name, with its ``test`` (title), ``class``,
        ``nulls``, ``min_nobs`` and ``options``. A method is a name, an underscore and
        a null. The sieve needs at least 10 observations. ``model_nulls`` has the further
        nulls that need a fitted model.

    Examples
    --------
    >>> import sm_normality as smn
    >>> smn.available_methods().loc["jb", "nulls"]
    'sieve, mc, asymptotic, table, semiparametric'
    """
    rows = {}
    for name in sorted(_STATISTICS):
        test, _, options = build_test(name, {})
        if statistic_of(test).traits.joint != joint:
            continue
        rows[name] = {
            "test": test.title,
            "class": type(test).__name__,
            "nulls": ", ".join(accepted_nulls(statistic_of(test))),
            "min_nobs": test.min_nobs,
            "options": ", ".join(options),
            "model_nulls": ", ".join(accepted_nulls(statistic_of(test), refits=True)),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
