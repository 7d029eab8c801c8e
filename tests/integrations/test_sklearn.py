import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import sm_normality as smn
from sm_normality.sklearn import NormalityCheck, NormalitySelector, residual_normality
from tests.samples import noise

X = pd.DataFrame({"a": noise(200, 1), "b": np.exp(noise(200, 2)), "c": noise(200, 3)})


@pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning", "ignore:No features were")
@parametrize_with_checks([NormalityCheck(reps=19), NormalitySelector(reps=19)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_check_passes_data_through_and_keeps_the_results():
    check = NormalityCheck(random_state=0).set_output(transform="pandas")
    pd.testing.assert_frame_equal(check.fit_transform(X), X)
    expected = smn.normality_test(X, rng=0).summary_frame()
    for copy in (pickle.loads(pickle.dumps(check)), clone(check).fit(X)):
        assert copy.pvalues_.tolist() == expected.pvalue.tolist()
        assert copy.statistics_.tolist() == expected.statistic.tolist()
        assert copy.results_["b"].reject()
    adjusted = NormalityCheck(adjust="bonferroni", random_state=0).fit(X)
    assert adjusted.pvalues_ == pytest.approx(np.minimum(3 * check.pvalues_, 1))


def test_check_can_warn_or_raise():
    with pytest.warns(smn.NormalityWarning, match=r"\['b'\]"):
        NormalityCheck(on_reject="warn", alpha=0.01, random_state=0).fit(X)
    with pytest.raises(ValueError, match=r"\['b'\]"):
        NormalityCheck(on_reject="raise", alpha=0.01, random_state=np.random.RandomState(0)).fit(X)


def test_selector_keeps_either_side_and_never_an_untested_column():
    for keep, names in (("normal", ["a", "c"]), ("non_normal", ["b"])):
        selector = NormalitySelector("ad_table", keep=keep, alpha=0.01).set_output(
            transform="pandas"
        )
        with pytest.warns(smn.NormalityWarning, match="constant"):
            assert list(selector.fit_transform(X.assign(flat=1.0))) == names


@pytest.mark.parametrize("data", [X.assign(text="x"), X.to_numpy(), X.set_axis([7, 8, 9], axis=1)])
def test_selector_routes_columns_in_a_column_transformer(data):
    selector = NormalitySelector("ad_table", keep="non_normal", alpha=0.01)
    found = clone(ColumnTransformer([("power", PowerTransformer(), selector)])).fit_transform(data)
    assert found == pytest.approx(PowerTransformer().fit_transform(X[["b"]]))


def test_residuals_of_a_regressor():
    y = (X.a + noise(200, 4)).rename("y")
    model = make_pipeline(LinearRegression()).fit(X, y)
    found = residual_normality(model, X, y, random_state=0)
    assert tuple(found) == tuple(smn.normality_test(y - model.predict(X), rng=0))
    assert "Residuals of the Pipeline fit" in str(found.summary())
    assert (
        len(
            residual_normality(
                LinearRegression().fit(X[["a"]], X[["b", "c"]]), X[["a"]], X[["b", "c"]]
            )
        )
        == 2
    )
    with pytest.raises(TypeError, match="classifier"):
        residual_normality(LogisticRegression().fit(X, y > 0), X, y > 0)
    with pytest.raises(TypeError, match="residual_normality"):
        smn.normality_test(model)


def test_no_random_state_means_the_global_one():
    def seed(state):
        np.random.seed(state)  # noqa: NPY002
        return (
            NormalityCheck(reps=19).fit(np.random.default_rng(0).normal(size=(50, 2))).results_.seed
        )

    assert seed(1) == seed(1) != seed(2)
