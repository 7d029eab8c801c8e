"""Every reader gives the errors that the data were built from, with their dates and name."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from sm_normality._inputs.sample import labels_of
from sm_normality._models.checked_options import PASSED_ON, defaults_of
from sm_normality._models.families.wrappers import PMDARIMA
from sm_normality._models.registry import ADAPTERS
from sm_normality._results.single import evidence_of
from tests.models.planted import CASES, ERRORS, MISSING, NOBS, T, load
from tests.samples import standardised

# The other conditions of the packages that are slow to fit run with the long tests.
RUNS = [
    pytest.param(
        case,
        condition,
        id=f"{case.path.partition('.')[0]}-{case.class_name}-{i}-{condition}",
        marks=[pytest.mark.slow] if case.path.startswith("sktime") and condition != "plain" else [],
    )
    for i, case in enumerate(CASES)
    for condition in case.conditions.split()
]


def available(case):
    """Its class."""
    pytest.importorskip(case.path.partition(".")[0])
    try:
        return load(case.path)
    except AttributeError:
        pytest.skip("This version does not have the class.")


def planted_at(truth, sample):
    """The planted errors at the rows that the sample says it has."""
    labels = labels_of(sample)
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.to_period("M")
    if labels.names == ["group", "t"]:
        return truth.iloc[12 * labels.get_level_values(0) + labels.get_level_values(1)]
    if labels.dtype.kind == "i":  # Firms, or the rows of a package that has dropped the dates.
        return truth.iloc[labels]
    return truth.loc[labels]


@pytest.mark.parametrize(("case", "condition"), RUNS)
def test_the_tested_values_follow_the_planted_errors(case, condition):
    available(case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = smn.normality_test(case.run(condition), "jb_asymptotic")
    found = next(iter(found)) if isinstance(found, smn.NormalityTable) else found
    sample, truth = evidence_of(found).sample, ERRORS if case.truth is None else case.truth
    assert found.series == case.name
    assert sample.index is not None or case.path.startswith("pmdarima")
    assert len(sample.values) >= 0.6 * len(truth)
    # Neither left to the check of start-up values, nor doubted.
    assert not [note for note in found.notes if "start-up, and" in note or "been checked" in note]
    if condition == "gaps" and len(truth) == NOBS:
        # A forecast across a gap has the errors of several rows.
        truth = truth.mask(np.isin(T, np.add.outer(MISSING, [1, 12, 24])))
    planted = planted_at(truth, sample).to_numpy()
    tested, planted = sample.values[~np.isnan(planted)], planted[~np.isnan(planted)]
    assert np.corrcoef(tested, planted)[0, 1] > 0.9
    assert np.abs(standardised(tested) - standardised(planted)).max() < case.tolerance


@pytest.mark.parametrize(
    "known", [*(each.checked for each in ADAPTERS if each.checked.classes), PMDARIMA]
)
def test_each_stated_class_and_option_is_planted(known):
    pytest.importorskip(known.package)
    unused = []
    for name, options in known.classes.items():
        cases = [c for c in CASES if c.class_name == name and c.path.startswith(known.package)]
        assert cases, name
        defaults = defaults_of(available(cases[0]).__init__)
        changed = {
            option
            for case in cases
            for option, value in case.options.items()
            if repr(value) != repr(defaults.get(option))
        }
        unused += [] if options is PASSED_ON else [(name, o) for o in options if o not in changed]
    assert not unused, str(unused)
