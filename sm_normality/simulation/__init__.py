"""Processes, noise distributions, and studies of size and power."""

from ._noise import GeneralizedLambda, NormalMixture, draw_noise
from ._observed import Integrated, Panel, Rounded, WithGaps
from ._plots import plot_power_boxes, plot_power_curves, plot_pvalue_violins
from ._processes import (
    ARFIMA,
    ARMA,
    GARCH,
    IID,
    Bilinear,
    GaussianMarginal,
    Process,
    ProductNoiseAR,
    Seasonal,
    SmoothTransitionAR,
    ThresholdAR,
)
from ._study import power_study, simulate_pvalues

__all__ = [
    "ARFIMA",
    "ARMA",
    "GARCH",
    "IID",
    "Bilinear",
    "GaussianMarginal",
    "GeneralizedLambda",
    "Integrated",
    "NormalMixture",
    "Panel",
    "Process",
    "ProductNoiseAR",
    "Rounded",
    "Seasonal",
    "SmoothTransitionAR",
    "ThresholdAR",
    "WithGaps",
    "draw_noise",
    "plot_power_boxes",
    "plot_power_curves",
    "plot_pvalue_violins",
    "power_study",
    "simulate_pvalues",
]
