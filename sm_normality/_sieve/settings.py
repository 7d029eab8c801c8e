"""The settings of the Gaussian autoregressive sieve."""

from dataclasses import dataclass
from typing import Any

from .._inputs.arguments import check_adaptation, check_choice, check_integer, check_missing
from .._inputs.observation import observe
from .._inputs.sample import CLOSED_GAPS, clean, is_in_time
from .._models.columns import single_column
from .._notes import warn_of, worded
from . import order_selection
from .adaptive import adapt_sieve
from .estimation import SieveSettings
from .fit import SieveFit

# Each draw factorises a matrix of this order.
_MAX_ORDER = 1000


@dataclass(frozen=True)
class ARSieve(SieveSettings):
    """
    The sieve null: replicates from a Gaussian autoregression fitted to the data.

    With `adapt`, the values of a series with a season or a root near one get sign flips instead.

    Parameters
    ----------
    ic : {"aic", "bic", "hqic", "mallows"}, default "aic"
        Criterion that chooses the order, from 1 up. The lags of a season are chosen by BIC.
    max_order : int, optional
        Largest order tried; by default ``floor(log(n) ** 2)``, and at most n / 4.
        A larger value is cut to a third of the series.
    order : int, optional
        A fixed order, in place of a choice.
    estimator : {"ols", "yule_walker", "burg"}, default "ols"
        Estimator of the coefficients. An explosive least-squares fit is replaced by Burg's.
        Gaps, panels and seasons get least squares, with any explosive roots damped.
    selection : {"auto", "statsmodels", "one_pass"}, default "auto"
        "statsmodels" uses ``ar_select_order`` and ``AutoReg``; "one_pass" gets the same
        order and coefficients from one factorisation, far faster. "auto" takes the
        first for a single series of up to 1,000 observations.
    adapt : bool, default True
        Allow for seasons, roots near one, gaps, rounding, held values, filtered noise and panels
        where the data have them. False gives the sieve of the papers.
    season : int, optional
        The period of the season; by default it is found from the index and the data, and 0
        means that there is none.
    resolution : float, optional
        The step that the data, or a fit's response, were rounded to; by default it is found from
        them, and 0 means that they were not rounded.

    References
    ----------
    Psaradakis, Z. and Vávra, M. (2017). A distance test of normality for a wide class of
    stationary processes. *Econometrics and Statistics*.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> flow = sm.datasets.nile.load().data.volume
    >>> smn.AndersonDarling(flow).fit(null=smn.ARSieve(ic="bic"), rng=0).sieve.order
    1
    """

    def __post_init__(self) -> None:
        for name, choices in (
            ("ic", order_selection.CRITERIA),
            ("estimator", ("ols", "yule_walker", "burg")),
            ("selection", ("auto", "statsmodels", "one_pass")),
        ):
            object.__setattr__(self, name, check_choice(name, getattr(self, name), choices))
        for name in ("max_order", "order"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1, _MAX_ORDER)
        if self.order and self.max_order and self.order > self.max_order:
            raise ValueError("order is above max_order. Give only one of them.")
        if self.season is not None and check_integer("season", self.season, 0, _MAX_ORDER) == 1:
            raise ValueError("season must be 2 or more periods, such as 12; or 0 for none.")
        check_adaptation(self.adapt, self.resolution, self.season)

    def fit(self, data: Any, *, missing: str = "drop") -> SieveFit:
        """
        Fit the sieve to one series, to look at it or to draw from it.

        Parameters
        ----------
        data : array_like or fitted model
            The series.
        missing : {"drop", "raise"}, default "drop"
            What to do with missing values inside it.

        Returns
        -------
        SieveFit
            The fitted process.

        Examples
        --------
        >>> import sm_normality as smn, statsmodels.api as sm
        >>> smn.ARSieve().fit(sm.datasets.sunspots.load().endog).order
        9
        """
        missing = check_missing(missing)
        sample, notes = clean(single_column(data), missing)
        adapted = adapt_sieve(self, observe(sample), marginal=True)
        if not adapted.timing.is_unbroken:
            notes = [note for note in notes if note.kind != CLOSED_GAPS]
        warn_of(worded(notes + adapted.notes, lambda: bool(self.season) or is_in_time(sample)))
        return adapted.sieve
