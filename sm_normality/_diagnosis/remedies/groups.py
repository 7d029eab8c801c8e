"""The remedy for raw values in groups, called y and groups."""

import numpy as np
import pandas as pd

from ..._inputs.sample import Sample
from ..causes import Search
from ..finding import Finding
from ..regression.search import FitFinding, places_among
from ..regression.variables import Groups
from ..shapes import BoxCox
from .code import NP, PD, given
from .formulas import from_formula
from .remedy import Remedy, check_first, places_of
from .rows import rows_of_series
from .series import for_arrays_too, powered, series_code
from .weights import weights_by_label


def groups_remedy(found: Finding, search: Search, grouped: Sample) -> Remedy | None:
    """`grouped` has the values as they were given. The result keeps their rows, for groups=."""
    assert grouped.grouping and grouped.origin and search.sample.origin
    y, factors = series_code(grouped, keeps_missing=True), grouped.grouping.factors
    codes = np.column_stack([factor.codes for factor in factors])
    if isinstance(found.repair, BoxCox):
        action, code = powered(y, found, search)
        return Remedy(action, for_arrays_too(code), groups=codes)
    if found.cause == "outliers":
        rows = rows_of_series(y, places_among(search.sample.origin.rows, grouped.origin.rows))
        labels = rows.labels(sorted(found.rows))
        mask = (
            NP.isin(rows.positions, rows.places[list(found.rows)])
            if labels is None
            else y.index.isin(labels)
        )
        return Remedy(
            f"leave out {places_of(found, search)}",
            y.mask(mask),
            after=check_first(found),
            groups=codes,
        )
    if not isinstance(found, FitFinding) or len(factors) > 1:
        return None
    spread = found.trial.spread
    assert spread is not None and isinstance(spread.source, Groups)
    groups = given("groups", pd.Series(factors[0].labels[factors[0].codes]).to_numpy())
    if (weights := weights_by_label(spread, groups, lambda: y)) is None:
        return None
    frame = PD.DataFrame({"y": y, "group": NP.asarray(groups)})
    code = from_formula("wls", {})("y ~ C(group)", frame, weights=weights).fit()
    return Remedy("give each group its own mean and variance", code)
