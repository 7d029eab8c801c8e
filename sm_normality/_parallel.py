"""Tasks spread over workers."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import joblib

from ._blas import single_threaded_blas


def in_parallel(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Any]:
    """`function` of each task, in order, through whichever joblib backend is active."""
    backend, _ = joblib.parallel.get_active_backend()
    lazy = getattr(backend, "supports_return_generator", False)
    run = joblib.Parallel(
        n_jobs if len(tasks) > 1 else 1, return_as="generator" if lazy else "list"
    )
    with single_threaded_blas:
        results = run(joblib.delayed(function)(*task) for task in tasks)
        try:
            # Not `yield from`, which would close the results before their warning is silenced.
            for result in results:  # noqa: UP028
                yield result
        finally:
            if lazy:
                with warnings.catch_warnings():
                    # A caller that stops at an error leaves tasks unused on purpose.
                    warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
                    results.close()
