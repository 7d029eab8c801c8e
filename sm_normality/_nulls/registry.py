"""The one registry of nulls, and a user's choice of one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._inputs.arguments import check_choice, unknown_option
from .._sieve.settings import ARSieve
from .asymptotic import Asymptotic
from .base import Null
from .monte_carlo import MonteCarlo
from .refit import RefitNull
from .semiparametric import Semiparametric
from .sieve import Sieve
from .statistic import Statistic
from .tables import TableNull

NULLS: dict[str, Null] = {
    null.name: null
    for null in (Sieve(), MonteCarlo(), Asymptotic(), TableNull(), Semiparametric(), RefitNull())
}
DEFAULT_NULL = Sieve.name


def resolve_null(null: Any) -> Null:
    """The null that a name or an ARSieve stands for."""
    return Sieve(null) if isinstance(null, ARSieve) else NULLS[check_choice("null", null, NULLS)]


def accepted_nulls(statistic: Statistic, refits: bool = False) -> list[str]:
    """The nulls that can be crossed with the statistic: on any data, or else on a model only."""
    return [k for k, null in NULLS.items() if null.accepts(statistic) and null.refits == refits]


def check_accepts(null: Null, statistic: Statistic) -> None:
    """Refuse a statistic that the null cannot give a p-value for."""
    if null.accepts(statistic):
        return
    if (family := statistic.traits.family) is not None:
        raise ValueError(
            f"The {null.name} null is for the normal (Gaussian) distribution with estimated "
            f'parameters, not dist={family.describe()}. Use "{statistic.name}_mc".'
        )
    options = f" with {statistic.options}" if statistic.options else ""
    raise ValueError(
        f"{statistic.name}{options} has no {null.name} null. "
        f"Use one of: {', '.join(accepted_nulls(statistic))}."
    )


def configure_nulls(
    nulls: Sequence[Null], options: Mapping[str, Any], target: str, others: Iterable[str] = ()
) -> list[Null]:
    """Each null with the options that it takes; `others` are those that the statistics take."""
    known = dict.fromkeys([*others, *(name for null in nulls for name in null.options)])
    for name in options:
        if name in known:
            continue
        for owner in NULLS.values():
            if name in owner.options:
                raise TypeError(
                    f"The option {name!r} belongs to the {owner.name} null. Omit it, or use that."
                )
        raise unknown_option(name, known)
    return [
        null.configured({k: v for k, v in options.items() if k in null.options}, target)
        for null in nulls
    ]
