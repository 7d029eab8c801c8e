"""The progress bar of a long run."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(total: int, unit: str, progress: bool | None) -> Iterator[Callable[[int], Any]]:
    """Yields a function that advances the bar. With None, it shows after a second, if watched."""
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    if progress is False or not (progress or is_terminal or "ipykernel" in sys.modules):
        yield lambda count: None
        return
    # tqdm.auto warns in a notebook that has no widgets.
    if "ipywidgets" in sys.modules:
        from tqdm.auto import tqdm
    else:
        from tqdm import tqdm
    with tqdm(total=total, unit=unit, delay=0 if progress else 1, leave=False) as bar:
        yield bar.update
