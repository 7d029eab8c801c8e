"""Tasks spread over workers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import joblib

from ._blas import single_threaded_blas
from ._progress import progress_bar
from ._warnings import own_warnings


def in_parallel(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | None,
    unit: str = " series",
    sizes: Sequence[int] = (),
) -> Iterator[Any]:
    """
    `function` of each task, in order, through whichever joblib backend is active.

    A task is one `unit` of the progress bar, or as many as `sizes` says.
    """
    backend, _ = joblib.parallel.get_active_backend()
    lazy = getattr(backend, "supports_return_generator", False)
    run = joblib.Parallel(
        n_jobs if len(tasks) > 1 else 1, return_as="generator" if lazy else "list"
    )
    sizes = sizes or [1] * len(tasks)
    with single_threaded_blas, progress_bar(sum(sizes), unit, progress) as advance:
        results = run(joblib.delayed(function)(*task) for task in tasks)
        try:
            for result, size in zip(results, sizes, strict=True):
                advance(size)
                yield result
        finally:
            if lazy:
                # joblib warns of unused tasks, which a caller that stops at an error leaves.
                with own_warnings("ignore"):
                    results.close()
