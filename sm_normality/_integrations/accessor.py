"""The ``.normality`` accessor on Series and DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._api.diagnosis import diagnose
from .._api.equivalence import equivalence_test
from .._api.testing import battery, joint_normality_test, normality_test, rolling_normality
from .._diagnosis.result import Diagnosis, DiagnosisTable
from .._equivalence.closeness import MARGIN
from .._equivalence.result import EquivalenceResults, EquivalenceTable
from .._results.single import NormalityResults
from .._results.table import NormalityTable


@pd.api.extensions.register_series_accessor("normality")
@pd.api.extensions.register_dataframe_accessor("normality")
class NormalityAccessor:
    """
    The package's functions as methods of a Series or a DataFrame.

    Examples
    --------
    >>> import sm_normality, statsmodels.api as sm
    >>> sm.datasets.nile.load().data.volume.normality.test("jb_sieve", rng=0).reject()
    False
    """

    def __init__(self, data: pd.Series | pd.DataFrame) -> None:
        self._data = data

    def test(self, method: Any = "ad_sieve", **options: Any) -> NormalityResults | NormalityTable:
        """See :func:`sm_normality.normality_test`."""
        return normality_test(self._data, method, **options)

    def joint(
        self, method: Any = "mardia_sieve", **options: Any
    ) -> NormalityResults | NormalityTable:
        """See :func:`sm_normality.joint_normality_test`."""
        return joint_normality_test(self._data, method, **options)

    def diagnose(self, **options: Any) -> Diagnosis | DiagnosisTable:
        """See :func:`sm_normality.diagnose`."""
        return diagnose(self._data, **options)

    def equivalence(
        self, margin: float = MARGIN, **options: Any
    ) -> EquivalenceResults | EquivalenceTable:
        """See :func:`sm_normality.equivalence_test`."""
        return equivalence_test(self._data, margin, **options)

    def battery(self, methods: Sequence[Any] | None = None, **options: Any) -> NormalityTable:
        """See :func:`sm_normality.battery`."""
        return battery(self._data, methods, **options)

    def rolling(
        self, window: Any = 250, step: int = 1, method: Any = "msp_table", **options: Any
    ) -> pd.DataFrame:
        """See :func:`sm_normality.rolling_normality`."""
        return rolling_normality(self._data, window, step, method, **options)
