"""What the package asks of a family of models."""

from collections.abc import Iterable
from typing import Any, ClassVar

from .._claims.forms import Forecast
from .._inputs.columns import comes_from
from .._inputs.sample import Column
from .._notes import Note
from .checked_options import CheckedOptions
from .claim import FitClaim
from .specification import Specification

# An object to check, and the options of its fit.
CheckedPart = tuple[Any, dict[str, Any]]
# statsmodels' names for the parameters of lags and of smoothing.
DYNAMIC_PREFIXES = ("ar.", "ma.", "smoothing_", "damping_")


class Adapter:
    """
    All that is known of one family of models.

    `residuals`, `specification`, `claim` and `forecasts` are offered every object that a user
    passes. Each returns None for one of another family, and by default.
    """

    # The classes and options that `residuals` was checked on. Any other runs with a warning.
    checked: ClassVar[CheckedOptions] = CheckedOptions("", {})
    # Whether its models are of time series, so that their rows are time with or without dates.
    is_of_time: ClassVar[bool] = True

    def residuals(self, fitted: Any) -> list[Column] | None:
        """The errors that a fit takes for normal, one column an equation, with their design."""
        return None

    def specification(self, fitted: Any) -> Specification | None:
        """A fit in plain values, from which it can be built again with a change."""
        return None

    def claim(self, fitted: Any) -> FitClaim | None:
        """The law that a fit claims for each of its responses."""
        return None

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        """Those in one of its prediction objects, for each series and horizon."""
        return None

    def dynamic_parameters(self, fitted: Any) -> int:
        """How many parameters of one equation describe autocorrelation, for Ljung-Box."""
        return 0

    def parts(self, fitted: Any) -> Iterable[CheckedPart]:
        """What to compare with `checked`: by default the model behind statsmodels' results."""
        return [(getattr(fitted, "model", fitted), {})]

    def doubts(self, fitted: Any) -> list[Note]:
        """A note for each class or option of this fit that has not been checked."""
        return [
            note for part, more in self.parts(fitted) for note in self.checked.doubts(part, **more)
        ]


def named_dynamic_parameters(results: Any) -> int:
    """The estimated parameters of statsmodels' results whose names say that they are dynamic."""
    fixed = getattr(results, "fixed_params", None) or ()
    names = [name for name in results.model.param_names if name not in fixed]
    # Of an unobserved-components model's variances, one only sets the scale.
    variances = sum(name.startswith("sigma2.") for name in names)
    return sum(name.startswith(DYNAMIC_PREFIXES) for name in names) + max(variances - 1, 0)


def is_prediction(value: Any) -> bool:
    """Whether it is a prediction of statsmodels, whose classes have no common base."""
    return comes_from(value, "statsmodels") and "Prediction" in type(value).__name__
