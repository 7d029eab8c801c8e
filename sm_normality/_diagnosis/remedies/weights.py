"""Code for the weights that undo a spread."""

from collections.abc import Callable

import numpy as np

from ..regression.spread import FEWEST_IN_A_GROUP
from ..regression.trial import Driver, Spread
from ..regression.variables import Groups
from .code import NP, PD, Code, is_literal, short

# The weights of more groups are computed in one round rather than listed, which is a little worse.
_MOST_LISTED = 100
# Beyond this, an exponent is taken about the variable's centre, so that no weight overflows.
_LARGE_EXPONENT = 20


def weights_by_driver(spread: Spread, variable: Code) -> Code:
    driver, slope = spread.source, short(-spread.slope)
    assert isinstance(driver, Driver)
    centre = driver.variable.centre
    if driver.form == "level":
        is_large = abs(slope * centre) > _LARGE_EXPONENT
        return NP.exp(slope * (variable.less(centre) if is_large else variable))
    base = variable if driver.form == "log" else NP.abs(variable.less(centre)) + driver.offset
    typical = float(driver.values.mean())
    if abs(slope * typical) > _LARGE_EXPONENT:
        base = base / short(np.exp(typical))
    return base**slope


def group_weights(spread: Spread, groups: Groups) -> dict[int, float]:
    """For each code that has rows, relative to the first."""
    codes, firsts = np.unique(groups.codes, return_index=True)
    weights = (spread.deviations[firsts[0]] / spread.deviations[firsts]) ** 2
    return dict(zip(codes.tolist(), map(short, weights), strict=True))


def weights_by_label(
    spread: Spread, labels: Code, residuals: Callable[[], Code] | None
) -> Code | None:
    """`residuals` gives some with no effects of the groups in them, if there are any."""
    groups = spread.source
    assert isinstance(groups, Groups)
    by_code = group_weights(spread, groups)
    can_list = all(is_literal(groups.labels[code]) for code in by_code)
    are_large = np.bincount(groups.codes)[list(by_code)].min() >= FEWEST_IN_A_GROUP
    is_whole = len(labels.run()) == len(groups.codes)
    if residuals and are_large and is_whole and (len(by_code) > _MOST_LISTED or not can_list):
        return 1 / PD.Series(residuals()).groupby(NP.asarray(labels)).transform("var").to_numpy()
    if not can_list:
        return None
    listed = {groups.labels[code]: weight for code, weight in by_code.items()}
    weights = PD.Series(labels).map(listed).to_numpy("float")
    # A row that was fitted exactly has no weight of its own, and needs none.
    return weights if is_whole else NP.nan_to_num(weights, nan=1)
