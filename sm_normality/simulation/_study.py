"""Studies of size and power."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.arguments import check_jobs, check_levels, resolve_seed
from .._parallel import in_parallel
from .._warnings import warn
from ._checkpoint import Checkpoint
from ._design import StudyDesign, needing_remedies, run_task


def simulate_pvalues(
    methods: Any,
    processes: Any,
    nobs: int | Sequence[int],
    *,
    nsamples: int = 1000,
    rng: Any = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """
    The p-value of every method on every simulated sample.

    Parameters
    ----------
    methods, processes, nobs, nsamples, rng, n_jobs, checkpoint, progress, **options
        As in :func:`power_study`.

    Returns
    -------
    DataFrame
        Columns ``process``, ``nobs``, ``method``, ``sample`` and ``pvalue``, which is NaN,
        with a warning, where a test failed. ``attrs["seed"]`` repeats the run.

    Examples
    --------
    >>> from sm_normality.simulation import ARMA, simulate_pvalues
    >>> simulate_pvalues("ad_table", ARMA(ar=[0.8]), 100, nsamples=20, rng=0).shape
    (20, 5)
    """
    design, store = StudyDesign(methods, processes, nobs, nsamples, options), Checkpoint(checkpoint)
    seed = store.seed if rng is None and store.seed is not None else resolve_seed(rng)
    n_jobs, tasks = check_jobs(n_jobs), design.tasks()
    if store.predates_adaptation:
        _finish_as_started(design, seed)
    if checkpoint is not None:
        store.begin(seed, design.fingerprint())
    pending = [i for i in range(len(tasks)) if i not in store.finished]
    arguments, sizes = [(design, tasks[i], seed) for i in pending], [tasks[i].size for i in pending]
    results = in_parallel(run_task, arguments, n_jobs, progress, " samples", sizes)
    for result, i in zip(results, pending, strict=True):
        store.record(i, result)
    records = [
        (task.process, task.nobs, method, task.start + offset, np.nan if p is None else p)
        for i, task in enumerate(tasks)
        for method, pvalues in zip(design.methods, store.finished[i]["pvalues"], strict=True)
        for offset, p in enumerate(pvalues)
    ]
    frame = pd.DataFrame(records, columns=["process", "nobs", "method", "sample", "pvalue"])
    if failed := frame["pvalue"].isna().sum():
        reason = next(r for i in range(len(tasks)) if (r := store.finished[i]["reason"]))
        warn(f"{failed:,} of {len(frame):,} tests failed, and are left out. The first: {reason}")
    frame.attrs["seed"] = seed
    return frame


def _finish_as_started(design: StudyDesign, seed: int) -> None:
    """One study must not mix the p-values of two methods."""
    if processes := needing_remedies(design, seed):
        warn(
            "This checkpoint is from a release whose nulls did not adapt to the data, so the study "
            f"goes on with adapt=False. That matters for {', '.join(map(str, processes))}; use a "
            "new checkpoint to study the present default."
        )
    design.stop_adapting()


def power_study(
    methods: Any,
    processes: Any,
    nobs: int | Sequence[int],
    *,
    nsamples: int = 1000,
    alpha: float | Sequence[float] = 0.05,
    rng: Any = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """
    Rejection rates of several methods, all on the same simulated samples.

    Parameters
    ----------
    methods : sequence or dict
        Methods as in :func:`sm_normality.normality_test`, or pairs ``(method, options)``.
        A dict labels them.
    processes : sequence or dict
        Each a :class:`Process`; or, for independent data, a noise name or a SciPy
        distribution; or a function of ``(rng, size)`` that returns one sample a row.
        A dict labels them.
    nobs : int or sequence of int
        Sample lengths.
    nsamples : int, default 1000
        Samples of each process and length.
    alpha : float or sequence of float, default 0.05
        Significance levels.
    rng : int or numpy.random.Generator, optional
        Source of randomness. Results depend on neither ``n_jobs`` nor the other processes.
    n_jobs : int, optional
        Workers, through joblib.
    checkpoint : path, optional
        A file that keeps finished work, so that the same call resumes a killed run.
        One from another design is refused.
    progress : bool, optional
        Show a progress bar; by default on a terminal or in a notebook.
    **options
        For the tests, such as ``reps=199`` or ``target="innovations"``.

    Returns
    -------
    DataFrame
        Columns ``process``, ``nobs``, ``method``, ``alpha``, ``rate``, its standard error
        ``se``, and ``nsamples``, the number tested. ``attrs["seed"]`` repeats the run.

    Examples
    --------
    >>> from sm_normality.simulation import ARMA, power_study
    >>> study = power_study(
    ...     ["sw_asymptotic", "sw_sieve"], ARMA(ar=[0.8]), 200, nsamples=200, reps=99, rng=0
    ... )
    >>> (study.rate > 0.15).tolist()
    [True, False]
    """
    levels = check_levels(alpha)
    pvalues = simulate_pvalues(
        methods,
        processes,
        nobs,
        nsamples=nsamples,
        rng=rng,
        n_jobs=n_jobs,
        checkpoint=checkpoint,
        progress=progress,
        **options,
    )
    rows = []
    for cell, found in pvalues.groupby(["process", "nobs", "method"], sort=False)["pvalue"]:
        tested = found.dropna()
        rows += [(*cell, level, (tested <= level).mean(), len(tested)) for level in levels]
    frame = pd.DataFrame(rows, columns=["process", "nobs", "method", "alpha", "rate", "nsamples"])
    frame.insert(5, "se", np.sqrt(frame["rate"] * (1 - frame["rate"]) / frame["nsamples"]))
    frame.attrs["seed"] = pvalues.attrs["seed"]
    return frame
