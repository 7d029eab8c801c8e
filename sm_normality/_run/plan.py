"""What to run, checked before any data are touched."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._inputs.arguments import (
    check_choice,
    check_integer,
    check_missing,
    resolve_seed,
)
from .._inputs.grouping import GROUP_TARGETS
from .._nulls.base import Null
from .._nulls.registry import check_accepts, configure_nulls
from .._nulls.simulation import Simulation
from .._nulls.statistic import Statistic

# Every replicate's statistic is kept, which at this many takes 80 MB.
MAX_REPS = 10_000_000
# Besag and Clifford's h: a run stops at this many replicates as extreme as the sample.
DEFAULT_EXCEEDANCES = 10


@dataclass(frozen=True)
class Method:
    """A statistic crossed with a null; `reps` is 0 where nothing is simulated."""

    statistic: Statistic
    null: Null
    reps: int

    @property
    def name(self) -> str:
        return f"{self.statistic.name}_{self.null.name}"

    def common_simulation(self, nobs: int) -> Simulation | None:
        """The simulation that series of this length share, where they can."""
        return self.null.common_simulation(self.statistic, nobs)


@dataclass(frozen=True)
class Plan:
    """The methods to run on each series, and the settings that they share."""

    methods: tuple[Method, ...]
    seed: int
    target: str
    missing: str
    exceedances: int
    # None unless the user chose it.
    reps: int | None

    @property
    def is_joint(self) -> bool:
        """Whether its methods test all the series at once."""
        return self.methods[0].statistic.traits.joint

    @property
    def simulates(self) -> bool:
        """Whether any of its methods draws replicates."""
        return any(method.reps for method in self.methods)

    @cached_property
    def declares_time(self) -> bool:
        """Whether an option says that the rows are time, with or without dates."""
        return any(method.null.declares_time for method in self.methods)

    @cached_property
    def heeds_sorting(self) -> bool:
        """Whether undated rows that are sorted are to be taken for independent."""
        adapts = all(method.null.settings().get("adapt", True) for method in self.methods)
        return adapts and self.target != "innovations"

    @cached_property
    def groups(self) -> list[list[int]]:
        """Positions of the methods, grouped by the replicates that they share."""
        return _grouped([(m.null, m.statistic.traits.family, m.reps) for m in self.methods])

    @cached_property
    def by_null(self) -> list[list[int]]:
        """The same for their first replicates: a longer run begins as a shorter one does."""
        return _grouped([(m.null, m.statistic.traits.family) for m in self.methods])

    def check_takes_groups(self) -> None:
        """Refuse methods that would ignore the groups that the user gave or asked about."""
        for method in self.methods:
            name, traits = method.statistic.name, method.statistic.traits
            if traits.joint:
                raise ValueError(
                    f"{name} is a joint test, which cannot allow for groups. Test each column with "
                    "normality_test, or pass the joint test each column less its groups' means."
                )
            if traits.family is not None:
                raise ValueError("Groups have normal effects and errors. Omit dist, or the groups.")
            if not method.null.draws_groups:
                raise ValueError(
                    f'{method.name} cannot allow for groups. Use "{name}_sieve" or "{name}_mc".'
                )

    def with_reps(self, positions: Sequence[int], reps: int) -> Plan:
        """This plan with the number of replicates that a null has settled for these methods."""
        methods = (
            replace(m, reps=reps) if i in positions else m for i, m in enumerate(self.methods)
        )
        return replace(self, methods=tuple(methods))

    def for_many_series(self) -> Plan:
        """This plan, as it is best run in a loop."""
        methods = (replace(method, null=method.null.for_many_series()) for method in self.methods)
        return replace(self, methods=tuple(methods))


def _grouped(keys: list[Any]) -> list[list[int]]:
    firsts = [keys.index(key) for key in keys]  # A family cannot be hashed.
    return [[i for i, own in enumerate(firsts) if own == first] for first in sorted(set(firsts))]


def make_plan(
    methods: Sequence[tuple[Statistic, Null]],
    taken: Sequence[str] = (),
    /,
    *,
    reps: int | None = None,
    rng: Any = None,
    target: str = "marginal",
    missing: str = "drop",
    early_stop: bool | int = False,
    **options: Any,
) -> Plan:
    """A checked plan. `options` are for the nulls, except those `taken` by the statistics."""
    if reps is not None:
        reps = check_integer("reps", reps, 1, MAX_REPS)
    for statistic, null in methods:
        check_accepts(null, statistic)
    if len({statistic.traits.joint for statistic, _ in methods}) > 1:
        raise ValueError("These methods mix joint tests with tests of each series. Run them apart.")
    target = check_choice("target", target, ("marginal", "innovations", *GROUP_TARGETS))
    options = {name: value for name, value in options.items() if name not in taken}
    nulls = configure_nulls(
        [null.for_statistic(statistic) for statistic, null in methods], options, target, taken
    )
    checked = []
    for (statistic, _), null in zip(methods, nulls, strict=True):
        default = null.default_reps(statistic)
        checked.append(Method(statistic, null, default and (reps or default)))
    return Plan(
        tuple(checked),
        resolve_seed(rng) if rng is not None or any(m.reps for m in checked) else 0,
        target,
        check_missing(missing),
        _exceedances(early_stop, checked),
        reps,
    )


def _exceedances(early_stop: bool | int, methods: Sequence[Method]) -> int:
    if isinstance(early_stop, bool | np.bool_):
        count = DEFAULT_EXCEEDANCES if early_stop else 0
    else:
        count = check_integer("early_stop", early_stop, 1)
    for method in methods:
        if count and method.reps and method.statistic.traits.pooled:
            raise ValueError(
                f"{method.statistic.name} is computed from all of its replicates, so it cannot "
                "stop early. Omit early_stop."
            )
    return count
