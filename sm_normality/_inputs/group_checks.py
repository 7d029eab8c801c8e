"""Which of a sample's groups can have effects, and what to say of the others."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .._notes import Kind, Note
from .._statistics.groups import explained_share
from .._typing import FloatArray
from .._warnings import DependenceWarning, SuspectValueWarning
from .grouping import Factor
from .origin import Design, Origin
from .text_causes import spelling

# Withdrawn by a null that draws the effects.
UNUSED_GROUPS = Kind(
    "unused_groups",
    "The fit's {groups} differ in level ({share:.0%} of the variance), but this p-value ignores "
    'them and may be far off. Use the default null, as in "ad_sieve", without adapt=False.',
    DependenceWarning,
)
_UNLABELLED = Kind(
    "unlabelled",
    "{series} has {count:,} row(s) whose group label is missing. Drop those rows, or give them "
    "labels. A Series of labels is aligned by its index.",
)
_SPELT_TWICE = Kind(
    "spelt_twice",
    "Among the {groups}, {first} and {second} were taken for two, though they differ only in "
    "letter case, spaces or a full stop. If they are one, give them one label.",
    SuspectValueWarning,
    examples=("first", "second"),
)
# Shorter labels are codes, such as the genotypes "AA" and "Aa", whose case has a meaning.
_LONGEST_CODE = 2
_ONE, _SINGLE, _ABSORBED = "one_group", "single_rows", "absorbed_groups"
# Why a factor can have no effects -> what was seen, and what follows for a test that needs them.
_FAULTS = {
    _ONE: (
        "All rows are in one of the {groups}",
        "there is a single effect. Check the labels, or omit target.",
    ),
    _SINGLE: (
        "Each row is alone in one of the {groups}",
        "effects cannot be told from errors. Check the labels, or omit target.",
    ),
    _ABSORBED: (
        "The means of the {groups} are already removed, as by a dummy for each",
        "no effects are left. Fit the model without those dummies.",
    ),
}
_IGNORED = {
    fault: Kind(f"{fault}_ignored", f"{seen}, so no effects were drawn for them.")
    for fault, (seen, _) in _FAULTS.items()
}
_REFUSED = {
    fault: Kind(
        f"{fault}_refused",
        f'{{series}} cannot be tested with target="{{target}}". {seen}, so {advice}',
    )
    for fault, (seen, advice) in _FAULTS.items()
}
# Means with a smaller share of the variance are the rounding error of a fit that removed them.
_ROUNDING_SHARE = 1e-10
# Means that are likelier than this are no reason to doubt a test that ignores them.
_CLEAR = 0.01


def is_absorbed(factor: Factor, values: FloatArray, sqrt_weights: FloatArray | None = None) -> bool:
    """Whether the values, weighted by these roots, add up to nothing in every group."""
    scaled = values / np.abs(values).max()
    weights = np.ones(len(values)) if sqrt_weights is None else sqrt_weights
    sums, sizes = (np.bincount(factor.codes, weights * x) for x in (scaled, weights))
    return bool((sums**2 / sizes).sum() < _ROUNDING_SHARE * (scaled @ scaled))


def _fault(factor: Factor, values: FloatArray, origin: Origin) -> str | None:
    if factor.count == 1:
        return _ONE
    if factor.loadings is not None:
        return None
    if factor.count == len(values):
        return _SINGLE
    # Without a regression, the groups' means may all equal some level other than 0.
    centred = (
        values - values.mean() if origin.design is None and origin.sqrt_weights is None else values
    )
    return _ABSORBED if is_absorbed(factor, centred, origin.sqrt_weights) else None


def usable_groups(origin: Origin, values: FloatArray, name: Hashable) -> tuple[Origin, list[Note]]:
    """The origin of clean values with only the factors that can have effects, and the notes."""
    grouping, kept, notes = origin.grouping, [], []
    assert grouping is not None
    for factor in grouping.factors:
        if not grouping.own and factor.labels.hasnans:
            raise _UNLABELLED.error(name, count=factor.labels.isna()[factor.codes].sum())
    faults = [_fault(factor, values, origin) for factor in grouping.factors]
    if faults[0] and (
        grouping.target == "effects" or (grouping.target == "within" and set(faults) == {_SINGLE})
    ):
        groups = grouping.describe(grouping.factors[0])
        raise _REFUSED[faults[0]].error(name, groups=groups, target=grouping.target)
    for factor, fault in zip(grouping.factors, faults, strict=True):
        groups = grouping.describe(factor)
        notes += _spelling_doubts(factor, groups)
        if fault is None:
            kept.append(factor)
            notes += _doubts(factor, values, groups) if grouping.own else []
        elif not grouping.own:
            notes.append(_IGNORED[fault](groups=groups))
            if fault == _ABSORBED and origin.design is None:
                design = Design(
                    np.empty((len(values), 0)), factor.codes, sqrt_weights=origin.sqrt_weights
                )
                origin = replace(origin, design=design, design_matters=True)
    return replace(origin, grouping=replace(grouping, factors=tuple(kept)) if kept else None), notes


def _spelling_doubts(factor: Factor, groups: str) -> list[Note]:
    seen: dict[str, str] = {}
    for label in factor.labels if factor.labels.dtype.kind == "O" else ():
        if isinstance(label, str):
            is_code = len(label.strip()) <= _LONGEST_CODE
            other = seen.setdefault(label.strip() if is_code else spelling(label), label)
            if other != label:
                return [_SPELT_TWICE(groups=groups, first=repr(other), second=repr(label))]
    return []


def _doubts(factor: Factor, values: FloatArray, groups: str) -> list[Note]:
    share, pvalue = explained_share(values / np.abs(values).max(), factor.codes)
    return [UNUSED_GROUPS(groups=groups, share=share)] if pvalue < _CLEAR else []
