import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.var_model import VARProcess

import sm_normality as smn
from sm_normality._sieve.vector_paths import VectorPaths
from tests.joint_samples import dated, macro_var, var1
from tests.samples import noise

pytestmark = pytest.mark.filterwarnings("ignore::sm_normality.NormalityWarning")


@pytest.mark.parametrize("ic", ["aic", "bic", "hqic"])
@pytest.mark.parametrize("selection", ["auto", "statsmodels"])
def test_the_order_and_the_fit_are_those_of_statsmodels(ic, selection):
    data = 100 * np.diff(np.log(macro_var().endog), n=2, axis=0)
    options = {"ic": ic, "max_order": 8, "selection": selection, "adapt": False}
    found = smn.joint_normality_test(data, reps=19, target="innovations", **options)
    fit = VAR(data).fit(getattr(VAR(data).select_order(8), ic))
    assert found.sieve.params == pytest.approx(fit.coefs)
    assert found.sieve.sigma2 == pytest.approx(fit.sigma_u)
    assert found.statistic == pytest.approx(smn.joint_normality_test(fit, reps=19).statistic)


def test_the_correction_removes_most_of_the_bias():
    def bias(adapt):
        fits = [
            smn.joint_normality_test(var1(0.6, 60, 4, i), reps=1, order=1, adapt=adapt).sieve
            for i in range(150)
        ]
        return np.mean([fit.params[0].diagonal() for fit in fits]) - 0.54

    assert bias(False) < -0.06
    assert abs(bias(True)) < 0.02


def test_paths_are_stationary_from_the_start_and_across_blocks():
    params, root = (
        np.array([[[0.6, 0.3], [-0.2, 0.9]], [[0.2, 0], [0.1, -0.1]]]),
        np.array([[1, 0], [0.5, 2]]),
    )
    paths = VectorPaths(params, root, 70)(np.random.default_rng(0), 40_000)
    expected = VARProcess(params, None, root @ root.T).acf(20)
    for t in (0, 15, 47):
        for lag in (0, 1, 20):
            found = paths[:, t + lag].T @ paths[:, t] / len(paths)
            assert found == pytest.approx(expected[lag], abs=0.025 * expected[0].max())


def test_a_missing_value_and_an_absent_date_are_the_same_gap():
    frame = dated(var1())
    holed = frame.assign(b=frame.b.mask(frame.index == frame.index[70]))
    found = smn.joint_normality_test(holed, reps=99, rng=0)
    assert (found.nobs, found.notes) == (149, ())
    assert "kept in place as gaps" in found.adjustments[0]
    assert tuple(found) == tuple(smn.joint_normality_test(holed.dropna(), reps=99, rng=0))
    assert tuple(found) == tuple(
        smn.joint_normality_test({k: s.dropna() for k, s in holed.items()}, reps=99, rng=0)
    )
    with pytest.raises(ValueError, match="'b' has 1 missing"):
        smn.joint_normality_test(holed, missing="raise")


def test_a_panel_is_pooled_in_any_order_of_rows_or_tested_by_unit():
    index = pd.MultiIndex.from_product([list("xyz"), range(1990, 2030)], names=["firm", "year"])
    panel = pd.DataFrame(noise((120, 2)), index, ["a", "b"])[5:]
    found = smn.joint_normality_test(panel, reps=99, rng=0)
    assert "3 units were pooled" in found.adjustments[0]
    assert tuple(
        smn.joint_normality_test(panel.sample(frac=1, random_state=0), reps=99, rng=0)
    ) == pytest.approx(tuple(found))
    panel.loc["z", "b"] = 1.0
    table = smn.joint_normality_test(panel, by="firm", reps=99, rng=0)
    assert tuple(table["y"]) == tuple(smn.joint_normality_test(panel.loc["y"], reps=99, rng=0))
    assert "'b' is constant" in table.summary_frame().note[2]
