"""
Normality tests whose p-values stay right when the data are autocorrelated.

Importing the package gives fitted statsmodels and arch results a
``test_normality(method=...)``, and Series and DataFrames a ``.normality`` accessor.
``sm_normality.sklearn`` and ``sm_normality.simulation`` load on first use.
"""

import importlib as _importlib
from typing import Any as _Any

from . import _storage
from ._api.calibration import calibration_test, quantile_residuals
from ._api.diagnosis import diagnose
from ._api.equivalence import equivalence_test
from ._api.plots import plot_normality, plot_rolling, ppplot, qqplot
from ._api.scores import to_normal_scores
from ._api.testing import battery, joint_normality_test, normality_test, rolling_normality
from ._api.values import as_tested
from ._api.whittle import LocalWhittleResults, local_whittle
from ._calibration.result import CalibrationResults
from ._calibration.table import CalibrationTable
from ._diagnosis.result import Diagnosis, DiagnosisTable
from ._equivalence.result import EquivalenceResults, EquivalenceTable
from ._integrations import accessor as _accessor  # noqa: F401  Registers itself with pandas.
from ._integrations.fitted import install, uninstall
from ._methods.amiri import AmiriG, GeneralizedJarqueBera
from ._methods.base import NormalityTest
from ._methods.combined import Combined
from ._methods.dependent import (
    BaiNg,
    BontempsMeddahi,
    Epps,
    Hinich,
    LobatoVelasco,
    RandomProjection,
)
from ._methods.edf import (
    AndersonDarling,
    CramerVonMises,
    Fowlkes,
    KolmogorovDistance,
    KolmogorovSmirnov,
    ModifiedStabilizedProbability,
    PearsonChiSquare,
    QQTest,
    SupAndersonDarling,
    Watson,
)
from ._methods.joint import (
    ElBouch,
    Energy,
    HenzeZirkler,
    JointDoornikHansen,
    Lutkepohl,
    Mardia,
    MardiaKurtosis,
    MardiaSkewness,
)
from ._methods.likelihood import LikelihoodRatio
from ._methods.moments import (
    BonettSeier,
    DAgostinoPearson,
    DesgagneLafaye,
    DoornikHansen,
    GelGastwirth,
    Hermite,
    JarqueBera,
    StengosWu,
    Urzua,
)
from ._methods.order import BrysBonettSeier, BrysHubertStruyf, Hosking, ShapiroWilk
from ._methods.registry import available_methods
from ._methods.transforms import EppsPulley, Ghosh
from ._results.single import NormalityResults
from ._results.table import NormalityTable
from ._sieve.fit import SieveFit
from ._sieve.settings import ARSieve
from ._statistics.batch import Batch
from ._warnings import (
    AccuracyWarning,
    DependenceWarning,
    NormalityWarning,
    SuspectValueWarning,
    TiesWarning,
    TimeIndexWarning,
)

__version__ = "0.3.0"

__all__ = [
    "ARSieve",
    "AccuracyWarning",
    "AmiriG",
    "AndersonDarling",
    "BaiNg",
    "Batch",
    "BonettSeier",
    "BontempsMeddahi",
    "BrysBonettSeier",
    "BrysHubertStruyf",
    "CalibrationResults",
    "CalibrationTable",
    "Combined",
    "CramerVonMises",
    "DAgostinoPearson",
    "DependenceWarning",
    "DesgagneLafaye",
    "Diagnosis",
    "DiagnosisTable",
    "DoornikHansen",
    "ElBouch",
    "Energy",
    "Epps",
    "EppsPulley",
    "EquivalenceResults",
    "EquivalenceTable",
    "Fowlkes",
    "GelGastwirth",
    "GeneralizedJarqueBera",
    "Ghosh",
    "HenzeZirkler",
    "Hermite",
    "Hinich",
    "Hosking",
    "JarqueBera",
    "JointDoornikHansen",
    "KolmogorovDistance",
    "KolmogorovSmirnov",
    "LikelihoodRatio",
    "LobatoVelasco",
    "LocalWhittleResults",
    "Lutkepohl",
    "Mardia",
    "MardiaKurtosis",
    "MardiaSkewness",
    "ModifiedStabilizedProbability",
    "NormalityResults",
    "NormalityTable",
    "NormalityTest",
    "NormalityWarning",
    "PearsonChiSquare",
    "QQTest",
    "RandomProjection",
    "ShapiroWilk",
    "SieveFit",
    "StengosWu",
    "SupAndersonDarling",
    "SuspectValueWarning",
    "TiesWarning",
    "TimeIndexWarning",
    "Urzua",
    "Watson",
    "as_tested",
    "available_methods",
    "battery",
    "calibration_test",
    "diagnose",
    "equivalence_test",
    "install",
    "joint_normality_test",
    "local_whittle",
    "normality_test",
    "plot_normality",
    "plot_rolling",
    "ppplot",
    "qqplot",
    "quantile_residuals",
    "rolling_normality",
    "to_normal_scores",
    "uninstall",
]


def __getattr__(name: str) -> _Any:
    if name in ("simulation", "sklearn"):
        return _importlib.import_module(f"{__name__}.{name}")
    if name in ("NormalityCheck", "NormalitySelector"):
        return getattr(__getattr__("sklearn"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_storage.alias_moved_modules()
install()
