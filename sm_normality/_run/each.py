"""How any runner takes many series: its workers, its progress bar, and what an error does."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from .._blas import repeatable_arithmetic
from .._inputs.arguments import check_choice, check_flag, check_jobs
from .._parallel import in_parallel
from .._warnings import keeps_filters

T = TypeVar("T")


class Running:
    """How a plan is run, which changes no result."""

    def __init__(self, n_jobs: Any = 1, progress: Any = False, errors: Any = "note") -> None:
        self.n_jobs = check_jobs(n_jobs)
        self.stops = check_choice("errors", errors, ("note", "raise")) == "raise"
        self.progress = None if progress is None else check_flag("progress", progress)

    def with_workers(self, n_jobs: int | None, progress: bool | None) -> "Running":
        """With the same response to an error."""
        return Running(n_jobs, progress, "raise" if self.stops else "note")

    def each(
        self,
        function: Callable[..., T],
        tasks: Sequence[tuple[Any, ...]],
        outcomes_in: Callable[[int, T], Iterable[Any]] = lambda place, found: [found],
        sizes: Sequence[int] = (),
    ) -> list[T]:
        """
        `function` of each task, in order. It returns its errors, and does not raise them.

        Under ``errors="raise"``, the first error among the `outcomes_in` what the task at some
        place has returned ends the run. `sizes` are the numbers of series in the tasks.
        """
        done: list[T] = []
        for found in in_parallel(function, tasks, self.n_jobs, self.progress, sizes=sizes):
            if self.stops:
                raise_first(outcomes_in(len(done), found))
            done.append(found)
        return done


@keeps_filters
def attempt(function: Callable[..., T], *arguments: Any) -> T | Exception:
    """Its result or its error, since one series must not lose the others' results."""
    try:
        with repeatable_arithmetic():
            return function(*arguments)
    except Exception as error:
        return error


def raise_first(outcomes: Iterable[Any]) -> None:
    """If there is an error among them."""
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
