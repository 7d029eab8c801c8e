"""Whether statsmodels has fitted a likelihood model, by its own word."""

from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import PerfectSeparationError

# statsmodels' own 35 steps often stop short of the maximum.
MOST_STEPS = 500
# What its fits raise when they fail.
FAILURES = ValueError, TypeError, NotImplementedError, np.linalg.LinAlgError, PerfectSeparationError


def says_it_converged(fit: Any) -> bool:
    """And has standard errors."""
    says = fit.converged if hasattr(fit, "converged") else fit.mle_retvals["converged"]
    return bool(np.all(says) and np.isfinite(fit.bse).all())
