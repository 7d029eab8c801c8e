"""Normality tests in scikit-learn pipelines."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ._api.testing import normality_test, plan_methods
from ._inputs.arguments import check_choice, check_level
from ._models.columns import split_columns
from ._results.base_tables import rows_of
from ._results.single import NormalityResults
from ._results.table import NormalityTable
from ._run.each import Running
from ._run.table import run_table
from ._typing import BoolArray
from ._warnings import warn

__all__ = ["NormalityCheck", "NormalitySelector", "residual_normality"]


def _source(random_state: Any) -> Any:
    """In scikit-learn, None means NumPy's global generator."""
    return check_random_state(None) if random_state is None else random_state


class _FeatureTests(BaseEstimator):
    """Tests each feature when fitted."""

    method: Any
    alpha: float
    adjust: str | None
    reps: int | None
    options: Mapping[str, Any] | None
    random_state: Any
    n_jobs: int | None

    def _test_features(self, X: Any) -> None:
        alpha = check_level(self.alpha)
        options = self.options or {}
        plan = plan_methods(
            [self.method], reps=self.reps, rng=_source(self.random_state), **options
        )
        values = validate_data(self, X, ensure_all_finite="allow-nan", ensure_min_samples=2)
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(values.shape[1])])
        # A frame of numbers is read as it came, since validation forgets each column's precision.
        is_frame = isinstance(X, pd.DataFrame)
        is_numeric = is_frame and all(own.kind in "fiub" for own in X.dtypes)
        frame = X if is_numeric else pd.DataFrame(values, X.index if is_frame else None)
        columns = split_columns(frame.set_axis(names, axis=1))
        table = run_table(columns, plan, Running(self.n_jobs, None))
        adjusted = self.adjust is not None and any(row.outcome for row in rows_of(table))
        self.results_ = table.adjust(self.adjust, alpha) if self.adjust and adjusted else table
        rows = self.results_.summary_frame()
        self.statistics_ = np.array(rows["statistic"], dtype=float)
        self.pvalues_ = np.array(rows["pvalue_adjusted" if adjusted else "pvalue"], dtype=float)
        self.rejected_ = self.pvalues_ <= alpha

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class NormalityCheck(OneToOneFeatureMixin, TransformerMixin, _FeatureTests):
    """
    Test each feature for normality when fitted, and pass the data through unchanged.

    Parameters
    ----------
    method : str or callable, default "ad_sieve"
        As in :func:`sm_normality.normality_test`. The default reads the rows as a time series;
        for independent rows, use "ad_mc".
    alpha : float, default 0.05
        Significance level.
    on_reject : {"ignore", "warn", "raise"}, default "ignore"
        What ``fit`` does when a feature is rejected.
    adjust : str, optional
        A multiple-testing correction, such as "holm", applied to ``pvalues_``.
    reps : int, optional
        Number of replicates.
    options : dict, optional
        Further options of the test, such as ``{"target": "innovations"}``.
    random_state : int, Generator or RandomState, optional
        Source of randomness; None uses NumPy's global state, as in scikit-learn.
    n_jobs : int, optional
        Workers.

    Attributes
    ----------
    statistics_, pvalues_ : ndarray of shape (n_features,)
        NaN, with a warning, for a feature that cannot be tested.
    rejected_ : ndarray of bool
        Which features are rejected.
    results_ : NormalityTable
        The full results.

    Examples
    --------
    >>> import numpy as np
    >>> from sm_normality.sklearn import NormalityCheck
    >>> rng = np.random.default_rng(0)
    >>> X = np.column_stack([rng.normal(size=200), rng.exponential(size=200)])
    >>> NormalityCheck(random_state=0).fit(X).rejected_.tolist()
    [False, True]
    """

    def __init__(
        self,
        method: Any = "ad_sieve",
        *,
        alpha: float = 0.05,
        on_reject: str = "ignore",
        adjust: str | None = None,
        reps: int | None = None,
        options: Mapping[str, Any] | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.on_reject = on_reject
        self.adjust = adjust
        self.reps = reps
        self.options = options
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> NormalityCheck:
        """Test each column of `X`; `y` is ignored."""
        action = check_choice("on_reject", self.on_reject, ("ignore", "warn", "raise"))
        self._test_features(X)
        if action != "ignore" and self.rejected_.any():
            names = self.get_feature_names_out()[self.rejected_].tolist()
            message = (
                f"Normality is rejected at {self.alpha:g} for {len(names)} feature(s): "
                f"{names[:20]}. Transform them, for example with PowerTransformer."
            )
            if action == "raise":
                raise ValueError(message)
            warn(message)
        return self

    def transform(self, X: Any) -> Any:
        """Return `X` unchanged, once its features are checked against those of ``fit``."""
        check_is_fitted(self)
        values = validate_data(self, X, reset=False, ensure_all_finite="allow-nan")
        return X if isinstance(X, pd.DataFrame) else values


class NormalitySelector(SelectorMixin, _FeatureTests):
    """
    Keep the features whose normality is not rejected, or those whose normality is.

    It can also be the column specification of a ``ColumnTransformer``. A feature that
    cannot be tested is never kept.

    Parameters
    ----------
    method : str or callable, default "ad_sieve"
        As in :class:`NormalityCheck`.
    keep : {"normal", "non_normal"}, default "normal"
        Which features to keep.
    alpha, adjust, reps, options, random_state, n_jobs
        As in :class:`NormalityCheck`.

    Attributes
    ----------
    statistics_, pvalues_, rejected_, results_
        As in :class:`NormalityCheck`.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn.compose import ColumnTransformer
    >>> from sklearn.preprocessing import PowerTransformer
    >>> from sm_normality.sklearn import NormalitySelector
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"a": rng.normal(size=200), "b": rng.exponential(size=200)})
    >>> skewed = NormalitySelector(keep="non_normal", random_state=0)
    >>> steps = ColumnTransformer([("power", PowerTransformer(), skewed)], remainder="passthrough")
    >>> steps.fit(X).get_feature_names_out().tolist()
    ['power__b', 'remainder__a']
    """

    def __init__(
        self,
        method: Any = "ad_sieve",
        *,
        keep: str = "normal",
        alpha: float = 0.05,
        adjust: str | None = None,
        reps: int | None = None,
        options: Mapping[str, Any] | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.keep = keep
        self.alpha = alpha
        self.adjust = adjust
        self.reps = reps
        self.options = options
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> NormalitySelector:
        """Test each column of `X`; `y` is ignored."""
        keep = check_choice("keep", self.keep, ("normal", "non_normal"))
        self._test_features(X)
        self._support = self.pvalues_ > self.alpha if keep == "normal" else self.rejected_
        return self

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        return self._support

    def __call__(self, X: Any) -> list[Any]:
        """The columns of `X` to keep, for a ``ColumnTransformer``; only numeric ones are tested."""
        if not isinstance(X, pd.DataFrame):
            return clone(self).fit(X).get_support(indices=True).tolist()
        numeric = np.flatnonzero([dtype.kind in "iuf" for dtype in X.dtypes])
        if not len(numeric):
            return []
        # A column of dates still dates the rows.
        dated = X.iloc[:, numeric].set_axis(split_columns(X)[0].index)
        kept = numeric[clone(self).fit(dated).get_support()]
        # A ColumnTransformer reads integer labels as positions.
        return (X.columns[kept] if X.columns.inferred_type == "string" else kept).tolist()


def residual_normality(
    estimator: Any,
    X: Any,
    y: Any,
    method: Any = "ad_sieve",
    *,
    random_state: Any = None,
    **options: Any,
) -> NormalityResults | NormalityTable:
    """
    Test the residuals ``y - estimator.predict(X)`` of a fitted regressor.

    A flexible model overfits its training data, so give it held-out rows.

    Parameters
    ----------
    estimator : fitted regressor or pipeline
        The model.
    X, y : array_like
        Features and targets, with rows in time order.
    method : str or callable, default "ad_sieve"
        As in :func:`sm_normality.normality_test`.
    random_state : int, Generator or RandomState, optional
        Source of randomness; ``rng`` is accepted too.
    **options
        For :func:`sm_normality.normality_test`.

    Returns
    -------
    NormalityResults or NormalityTable
        The second for several targets.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sm_normality.sklearn import residual_normality
    >>> X, y = load_diabetes(return_X_y=True)
    >>> residual_normality(LinearRegression().fit(X, y), X, y, random_state=0).reject()
    False
    """
    if is_classifier(estimator):
        raise TypeError("A classifier does not claim normal residuals. Pass a fitted regressor.")
    is_pandas = isinstance(y, pd.Series | pd.DataFrame)
    targets = y if is_pandas else np.ma.filled(np.ma.asarray(y).astype(float), np.nan)
    predicted = np.asarray(estimator.predict(X), dtype=float)
    if predicted.size != targets.size:
        raise ValueError(
            f"The predictions have shape {predicted.shape} and y has {targets.shape}. Pass the "
            "rows and targets that belong together."
        )
    residuals = targets - predicted.reshape(targets.shape)
    columns = [
        replace(residual, content="Residuals", model=type(estimator).__name__, magnitude=size)
        for residual, size in zip(
            split_columns(residuals),
            np.abs(predicted.reshape(len(predicted), -1)).max(axis=0),
            strict=True,
        )
    ]
    options.setdefault("rng", _source(random_state))
    return normality_test(columns, method, **options)
