"""What the package asks of a family of models."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from .._claims.forms import Forecast
from .._inputs.sample import Column
from .._notes import Note
from .checked_options import CheckedForecasts, CheckedOptions
from .claim import FitClaim
from .specification import Specification

# An object to check, and the options of its fit.
CheckedPart = tuple[Any, dict[str, Any]]


class Adapter:
    """
    All that is known of one family of models.

    `residuals`, `specification`, `claim`, `forecasts` and `forecasts_with` are offered every object
    that a user passes. Each returns None for one of another family, and by default.
    """

    # The classes and options that `residuals` was checked on. Any other runs with a warning.
    checked: ClassVar[CheckedOptions] = CheckedOptions("", {})
    # The same for `forecasts`.
    checked_forecasts: ClassVar[CheckedForecasts] = CheckedForecasts("", {})
    # Whether its models are of time series, so that their rows are time with or without dates.
    is_of_time: ClassVar[bool] = True
    # By the names of their classes: its results that keep no data, and what to pass in their place;
    # and its models that give no observation a distribution, with the reason and what to do.
    without_data: ClassVar[Mapping[str, str]] = {}
    without_a_law: ClassVar[Mapping[str, str]] = {}

    def residuals(self, fitted: Any) -> list[Column] | None:
        """The errors that a fit takes for normal, one column an equation, with their design."""
        return None

    def specification(self, fitted: Any) -> Specification | None:
        """A fit in plain values, from which it can be built again with a change."""
        return None

    def lost(self, fitted: Any) -> tuple[str, ...]:
        """The options of a fit that its `specification` is known to leave out."""
        return ()

    def claim(self, fitted: Any) -> FitClaim | None:
        """The law that a fit claims for each of its responses."""
        return None

    def claims_another_law(self, fitted: Any) -> bool:
        """Whether it has a `claim`, and no residuals that should be normal."""
        return False

    def forecasts(self, prediction: Any) -> list[Forecast] | None:
        """Those in one of its prediction objects, for each series and horizon."""
        return None

    def forecasts_with(self, fitted: Any, other: Any) -> list[Forecast] | None:
        """Those that a fit and something else declare together, where a prediction says less."""
        return None

    def forecast_options(self, prediction: Any) -> dict[str, Any]:
        """The options of a prediction that change what its numbers mean."""
        return {}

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
