"""The `dist` and `known_params` arguments, and data that must suit them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from .._notes import Kind
from .._statistics.batch import Batch
from .._statistics.families import Family, make_batch, parameter_names
from .._statistics.new_style import as_classic, is_discrete
from .._typing import FloatArray
from .arguments import suggest
from .sample import Sample, z_of

_OUTSIDE_SUPPORT = Kind(
    "outside_support",
    "{series} has {count} value(s), such as {value:g}, not inside the support {support}. Set the "
    'location with known_params={{"loc": ...}}, or choose another dist.',
)


def resolve_family(dist: Any, known_params: Mapping[str, float] | None) -> Family | None:
    """The family to test against; None for the normal with both parameters estimated."""
    if dist is None and not known_params:
        return None
    if dist is None or isinstance(dist, str):
        name = "norm" if dist in (None, "normal") else dist
        names = (n for n, v in vars(stats).items() if isinstance(v, stats.rv_continuous))
        if not hasattr(stats, name):
            raise ValueError(f"scipy.stats has no distribution {name!r}.{suggest(name, names)}")
        dist = getattr(stats, name)
    known = dict(known_params or {})
    dist = dist if is_discrete(dist) else as_classic(dist)
    if isinstance(getattr(dist, "dist", None), stats.rv_continuous):
        if known:
            raise ValueError("A frozen dist has every parameter known. Leave out known_params.")
        given = dict(zip(parameter_names(dist.dist), dist.args, strict=False))
        dist, known = dist.dist, {"loc": 0.0, "scale": 1.0, **given, **dist.kwds}
        if np.isnan(dist.support(**known)).any():
            raise ValueError(f"The parameters {known} are not valid for {dist.name}.")
    if not isinstance(dist, stats.rv_continuous):
        raise TypeError(
            "dist must be a continuous SciPy family, such as scipy.stats.expon, or a frozen one, "
            f"such as scipy.stats.t(5), not {dist!r}."
        )
    names_in_order = parameter_names(dist)
    if unknown := set(known) - set(names_in_order):
        raise ValueError(
            f"{dist.name} has no parameter {unknown.pop()!r}; it has {', '.join(names_in_order)}."
        )
    # With a shape to estimate, the likelihood is unbounded as the edge nears an observation.
    if set(names_in_order[:-2]) - set(known) and dist.a == 0:
        known = {"loc": 0.0, **({"scale": 1.0} if dist.b == 1 else {}), **known}
    from_scipy = type(getattr(stats, dist.name, None)) is type(dist)
    if from_scipy and dist.name == "norm" and not known:
        return None
    ordered = {name: float(known[name]) for name in names_in_order if name in known}
    return Family(dist.name if from_scipy else dist, ordered)


def check_support(sample: Sample, family: Family) -> None:
    """Refuse data that no member of the family can have produced."""
    known, dist = family.known, family.dist
    if not family.estimated:
        low, high = dist.support(**known)
    elif "loc" in known:
        low = known["loc"] if dist.a == 0 else -np.inf
        high = known["loc"] + known.get("scale", np.inf) if dist.b == 1 else np.inf
    else:
        return
    outside = (sample.values <= low) | (sample.values >= high)
    if outside.any():
        support, value = f"({low:g}, {high:g}) of {family.describe()}", sample.values[outside][0]
        raise _OUTSIDE_SUPPORT.error(sample.name, count=outside.sum(), value=value, support=support)


def observed_batch(values: FloatArray, family: Family | None) -> Batch:
    """The tested values as a batch of one row."""
    return make_batch((z_of(values) if family is None else values)[None], family)
