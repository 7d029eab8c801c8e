"""What a family of fitted models gives to the registry."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .._inputs.sample import Column
from .._notes import Note
from .known import CheckedOptions

# An object to check, and the options of its fit.
Part = tuple[Any, dict[str, Any]]


def model_alone(fitted: Any) -> Iterable[Part]:
    """The model behind statsmodels' results; or the object itself."""
    return [(getattr(fitted, "model", fitted), {})]


def with_covariance(fitted: Any) -> Iterable[Part]:
    """The same, with the kind of its covariance, which may say that rows are in groups."""
    kind = str(getattr(fitted, "cov_type", None) or "nonrobust").lower()
    return [(fitted.model, {} if kind == "nonrobust" else {"cov_type": kind})]


@dataclass(frozen=True)
class Reader:
    """`read` gives the columns of a fit of its own family, and None for anything else."""

    read: Callable[[Any], list[Column] | None]
    known: CheckedOptions
    parts: Callable[[Any], Iterable[Part]] = model_alone
    # Whether its models are of time series, so that their rows are time with or without dates.
    is_of_time: bool = True

    def doubts(self, fitted: Any) -> list[Note]:
        """What it has not been checked on."""
        return [
            note for part, more in self.parts(fitted) for note in self.known.doubts(part, **more)
        ]
