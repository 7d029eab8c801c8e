"""What to run, checked before any data are touched."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inputs.arguments import check_choice, check_integer, check_missing, resolve_seed, suggest
from .._sieve.settings import ARSieve

if TYPE_CHECKING:
    from .._methods.base import NormalityTest

NULLS = ("sieve", "mc", "asymptotic", "table", "semiparametric")
SIEVE_OPTIONS = tuple(option.name for option in fields(ARSieve))
MAX_REPS = 10_000_000
# Besag and Clifford's h: a run stops at this many replicates as extreme as the sample.
DEFAULT_EXCEEDANCES = 10
_DEFAULT_SIEVE = ARSieve()


@dataclass(frozen=True)
class Method:
    """A statistic crossed with a null; `reps` is 0 where nothing is simulated."""

    test: NormalityTest
    null: str
    reps: int

    @property
    def name(self) -> str:
        return f"{self.test.name}_{self.null}"

    @property
    def shares_replicates(self) -> bool:
        """Whether its null distribution depends on the series only through its length."""
        return self.null == "mc" and self.test._family is None


@dataclass(frozen=True)
class Plan:
    """The methods to run on each series, and the settings that they share."""

    methods: tuple[Method, ...]
    sieve: ARSieve
    seed: int
    target: str
    missing: str
    exceedances: int

    def groups(self) -> list[list[int]]:
        """Positions of the methods, grouped by the replicates that they can share."""
        keys = [(method.null, method.test._family) for method in self.methods]
        return [
            [i for i, other in enumerate(keys) if other == key]
            for first, key in enumerate(keys)
            if keys.index(key) == first
        ]

    def for_many_series(self) -> Plan:
        """This plan with the fast order selection, unless the user chose one."""
        if self.sieve.selection != "auto":
            return self
        return replace(self, sieve=replace(self.sieve, selection="one_pass"))


def unknown_option(name: str, known: Iterable[str]) -> TypeError:
    """The error for an option that neither the statistic nor the null takes."""
    known = list(known)
    listed = f"The known options are {', '.join(known)}." if known else "It takes no options."
    return TypeError(f"Unknown option {name!r} for this method.{suggest(name, known)} {listed}")


def make_plan(
    methods: Sequence[tuple[NormalityTest, Any]],
    *,
    reps: int | None,
    rng: Any,
    target: str,
    missing: str,
    early_stop: bool | int,
    options: dict[str, Any],
) -> Plan:
    """A checked plan. Each null is a name or an ARSieve; `options` are the sieve's."""
    if reps is not None:
        reps = check_integer("reps", reps, 1, MAX_REPS)
    checked = tuple(_method(test, null, reps) for test, null in methods)
    nulls = {method.null for method in checked}
    for name in options:
        if name not in SIEVE_OPTIONS:
            raise unknown_option(name, SIEVE_OPTIONS if "sieve" in nulls else ())
        if "sieve" not in nulls:
            raise TypeError(f"The option {name!r} belongs to the sieve null. Omit it, or use that.")
    sieve = next((null for _, null in methods if isinstance(null, ARSieve)), _DEFAULT_SIEVE)
    target = check_choice("target", target, ("marginal", "innovations"))
    if target == "innovations" and nulls != {"sieve"}:
        raise ValueError(
            'target="innovations" tests the residuals of the sieve, so it needs the sieve null, '
            'as in "ad_sieve".'
        )
    return Plan(
        checked,
        replace(sieve, **options) if options else sieve,
        resolve_seed(rng) if rng is not None or any(m.reps for m in checked) else 0,
        target,
        check_missing(missing),
        _exceedances(early_stop, checked),
    )


def _method(test: NormalityTest, null: Any, reps: int | None) -> Method:
    null = "sieve" if isinstance(null, ARSieve) else check_choice("null", null, NULLS)
    family = test._family
    if null not in test._nulls():
        if family is not None:
            raise ValueError(
                f"The {null} null is for the normal (Gaussian) distribution with estimated "
                f'parameters, not dist={family.describe()}. Use "{test.name}_mc".'
            )
        options = test._describe_options()
        raise ValueError(
            f"{test.name}{f' with {options}' if options else ''} has no {null} null. "
            f"Use one of: {', '.join(test._nulls())}."
        )
    if null in ("asymptotic", "table"):
        return Method(test, null, 0)
    quick_mc = null == "mc" and (family is None or family.is_vectorised)
    return Method(test, null, reps or (9999 if quick_mc else 999))


def _exceedances(early_stop: bool | int, methods: Sequence[Method]) -> int:
    if isinstance(early_stop, bool | np.bool_):
        count = DEFAULT_EXCEEDANCES * bool(early_stop)
    else:
        count = check_integer("early_stop", early_stop, 1)
    for method in methods:
        if count and method.reps and method.test._pooled:
            raise ValueError(
                f"{method.test.name} is computed from all of its replicates, so it cannot stop "
                "early. Omit early_stop."
            )
    return count
