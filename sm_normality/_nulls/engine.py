"""Draws replicates in cache-sized batches and evaluates statistics on them."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import joblib
import numpy as np

from .._blas import repeatable_arithmetic, single_threaded_blas
from .._progress import progress_bar
from .._statistics.batch import Batch
from .._typing import FloatArray
from .simulation import Simulation

Measure = Callable[[Batch], FloatArray]

# Once it has freed one large block, glibc stops handing each batch's pages back to the system,
# which costs a tenth of a run. The block is never touched, so it takes no memory.
np.empty(2_000_000)


def _generator(simulation: Simulation, seed: int, block: int) -> np.random.Generator:
    """Each block has its own stream, so it does not matter which thread draws it, or when."""
    sequence = np.random.SeedSequence(seed, spawn_key=(simulation.stream, block))
    return np.random.Generator(np.random.SFC64(sequence))


def simulate(
    simulation: Simulation,
    measure: Measure,
    reps: int,
    seed: int,
    n_jobs: int | None = None,
    progress: bool | None = False,
) -> FloatArray:
    """`measure` of each of `reps` replicates, one a row."""
    draw, rows = simulation.sampler(), simulation.batch_rows
    blocks = -(-reps // rows)
    pending, lock, cancelled = iter(range(blocks)), threading.Lock(), threading.Event()
    measures: list[Any] = [None] * blocks

    def work() -> None:
        with np.errstate(all="ignore"):
            while not cancelled.is_set():
                with lock:
                    block = next(pending, None)
                if block is None:
                    return
                size = min(rows, reps - block * rows)
                batch = draw(_generator(simulation, seed, block), size, block * rows)
                # A copy, since a view would keep its whole batch alive.
                measures[block] = np.array(measure(batch))
                with lock:
                    advance(size)

    threads = min(_thread_count(n_jobs), blocks)
    with single_threaded_blas, progress_bar(reps, " replicates", progress) as advance:
        if threads == 1:
            work()
        else:
            _run_threads(work, threads, cancelled)
    return np.concatenate(measures)


def _thread_count(n_jobs: int | None) -> int:
    if n_jobs is None or n_jobs > 0:
        return n_jobs or 1
    return max(joblib.cpu_count() + 1 + n_jobs, 1)


def _run_threads(work: Callable[[], None], count: int, cancelled: threading.Event) -> None:
    with ThreadPoolExecutor(count) as pool:
        try:
            running = {pool.submit(work) for _ in range(count)}
            while running:
                # The timeout lets Ctrl-C through on every platform.
                done, running = wait(running, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            cancelled.set()


def simulate_until(
    simulation: Simulation,
    measure: Measure,
    reps: int,
    seed: int,
    enough: Callable[[FloatArray], bool],
    progress: bool | None,
) -> FloatArray:
    """The first rows of `simulate`, in growing pieces until `enough` says so."""
    draw, rows = simulation.sampler(), simulation.batch_rows
    drawn, pieces = 0, []
    bar = progress_bar(reps, " replicates", progress)
    with repeatable_arithmetic(), bar as advance:
        while drawn < reps:
            if drawn % rows == 0:
                rng = _generator(simulation, seed, drawn // rows)
            size = min(max(drawn // 2, 20), rows - drawn % rows, reps - drawn)
            pieces.append(np.array(measure(draw(rng, size, drawn))))
            drawn += size
            advance(size)
            if enough(pieces[-1]):
                break
    return np.concatenate(pieces)
