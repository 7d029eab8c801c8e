"""
Random effects fitted to a sample in groups, by the linear mixed model of `model`.

The errors are the within residuals, those of y on X and Z with every effect taken as fixed, so that
their shape owes nothing to the effects'. Any autocorrelation is found in those, by `serial`. The
variances are then estimated by REML; if the null allows for that autocorrelation, on rows
multiplied by the matrix W that whitens the errors. Orders of the rows are compared by that deviance
less 2 log|W|, its Jacobian.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._inputs.observation import Observation
from .._inputs.origin import Design
from .._inputs.sample import standardise
from .._sieve.estimation import SieveSettings
from .._typing import FloatArray
from .model import EffectsModel, effects_matrix
from .serial import Serial, are_sorted, chains_of, find_serial
from .variances import Variances, estimate

# Residuals below this share of the values' deviation are rounding error.
_LEAST_ERRORS = 1e-9


class GroupFit:
    """
    The variances of a sample's effects, and the errors that they leave, in standard units.

    `found_serial` is the errors' autocorrelation; `serial` is the same if the variances allow
    for it.
    """

    def __init__(self, observed: Observation, settings: SieveSettings, allows_serial: bool) -> None:
        self.sample, self.timing = observed.in_order.sample, observed.timing
        assert self.sample.origin is not None and self.sample.grouping is not None
        self.origin, self.grouping = self.sample.origin, self.sample.grouping
        self.settings = settings
        self.z, mean, self.scale = standardise(self.sample.values)
        design = self.origin.design or Design(np.ones((len(self.z), 1)))
        if self.origin.design is not None:
            self.z = self.z + mean / self.scale  # The regressors may lack a constant.
        model, estimated = self._likelier_model(design)
        self.within = model.as_fixed()
        # Twice, as effects that are only nearly fixed leave a trace of any far larger than errors.
        self.errors = self.within.residuals(self.within.residuals(self.z[None]))[0]
        self.is_free = self.within.free_rows()
        self.has_errors = bool(self.errors.std() > _LEAST_ERRORS and self.is_free.any())
        fits = [(self._with_serial(model, serial), serial) for serial in self._serials()]
        best = min(fits, key=lambda pair: pair[0].deviance, default=None)
        self.found_serial = best[1] if best else None
        self.serial = self.found_serial if allows_serial else None
        if best and allows_serial:
            estimated = best[0]
        self.variances = estimated or estimate(model, self.z)

    def _likelier_model(self, design: Design) -> tuple[EffectsModel, Variances | None]:
        """
        Weights may be the precisions of the errors alone, or of the errors and the effects.

        Also its variances, if the choice took estimating them.
        """
        factors, sqrt_weights = self.grouping.factors, self.origin.sqrt_weights
        model = EffectsModel(
            factors, np.ones(len(factors)), design.basis(), design.groups, design.sqrt_weights
        )
        if sqrt_weights is None:
            return model, None
        loadings = (sqrt_weights / np.sqrt(np.mean(sqrt_weights**2)))[:, None]
        weighted = tuple(replace(factor, loadings=factor.weights * loadings) for factor in factors)
        models = replace(model, factors=weighted), model
        best = min((estimate(each, self.z) for each in models), key=lambda fit: fit.deviance)
        return best.model, best

    @cached_property
    def orders(self) -> list[Serial]:
        """The chains of rows along which errors may depend; none if the rows were sorted."""
        orders = list(chains_of(self.timing, self.within.factors, self.sample.index))
        response = self.sample.values if self.origin.response is None else self.origin.response
        weights = 1.0 if self.origin.sqrt_weights is None else self.origin.sqrt_weights
        fitted = response - self.scale * self.errors / weights
        is_sorted = any(are_sorted(order, response, fitted) for order in orders)
        return orders if self.has_errors and not is_sorted else []

    def _serials(self) -> list[Serial]:
        """The errors' autoregression in each order that shows one."""
        found = (find_serial(each, self.within, self.errors, self.settings) for each in self.orders)
        return [serial for serial in found if serial]

    def _with_serial(self, model: EffectsModel, serial: Serial) -> Variances:
        whitening, determinant = serial.whitening()
        found = estimate(model, self.z, whitening)
        return replace(found, deviance=found.deviance - 2 * determinant)

    @cached_property
    def shares(self) -> FloatArray:
        """The share of the variance that each factor's effects make up."""
        model = self.variances.model
        sizes = [np.sum(effects_matrix(factor).data ** 2) / len(self.z) for factor in model.factors]
        variances = model.ratios**2 * sizes
        return variances / (1 + variances.sum())
