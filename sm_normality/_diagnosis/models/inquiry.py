"""What the diagnosis of a model or a forecast is made from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._models.error_models import STRONG
from ..._reports.summaries import pvalue_phrase
from ..horizons import AtHorizon
from ..prediction.request import PredictionRequest
from ..prediction.result import Prediction
from ..refit import RepairedFit
from ..remedy import Remedy
from ..words import as_sentence, figure
from .cause import Found

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_ALPHA = 0.05
# A verdict has room for so many faults.
MOST_NAMED = 2
# Standard errors that are too small by a smaller factor change few conclusions.
TOLERABLE_ERRORS = 1.2


class Inquiry:
    """One search of one result. A stored diagnosis runs it again for its refit and its plot."""

    # As in "... is rejected"; and the test's p-value, as it is printed.
    claim: str
    printed_pvalue: str
    # Those that are named, the cause first.
    faults: Sequence[Found]

    def __init__(self, results: Any, reps: int, seed: int, alpha: float) -> None:
        self.results, self.reps, self.seed, self.alpha = results, reps, seed, alpha
        self.is_rejected = results.pvalue <= alpha

    @cached_property
    def remedy(self) -> Remedy | None:
        return self.choose_remedy() if self.faults or self.is_rejected else None

    @property
    def verdict(self) -> str:
        sentences = self.opening(), *self.remarks(), self.remedy.brief if self.remedy else ""
        return " ".join(filter(None, sentences))

    def opening(self) -> str:
        """The test's decision, and what was found."""
        level = "" if self.alpha == _USUAL_ALPHA else f" at {self.alpha:.3g}"
        decision = f"{'' if self.is_rejected else 'not '}rejected{level}"
        text = f"{self.claim} is {decision} ({pvalue_phrase(self.printed_pvalue)})"
        if self.faults:
            text += ": " if self.is_rejected else ", but "
            text += "; and ".join(fault.gist for fault in self.faults)
        elif self.is_rejected:
            text += ", and that is unexplained: no usual cause has strong evidence"
        return f"{text}."

    def remarks(self) -> list[str]:
        """The middle of the verdict, which says whether it matters."""
        raise NotImplementedError

    def choose_remedy(self) -> Remedy:
        """For its faults; or for a rejection without any."""
        raise NotImplementedError

    def refit(self) -> RepairedFit:
        """Run the code of its remedy, which has some."""
        raise NotImplementedError

    def frames(self) -> dict[str, pd.DataFrame]:
        """Those of a `Diagnosis`, by name."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """Beside those of the test."""
        return []

    def predict(self, cause: str | None, request: PredictionRequest) -> Prediction:
        """`cause` is that of its diagnosis."""
        raise NotImplementedError

    def at_horizon(self) -> AtHorizon | None:
        """What a table of a forecast's horizons needs; None for anything else."""
        return None

    def plot(self) -> Figure:
        raise NotImplementedError


def how_wrong(ratio: float) -> str:
    """Of a standard error; `ratio` is of the right one to it."""
    side, factor = ("small", ratio) if ratio > 1 else ("large", 1 / ratio)
    return f"too {side}, by a factor of about {figure(factor, 2)}"


def cause_frame(
    named: Sequence[Found], others: Iterable[Found], missing: dict[str, str]
) -> pd.DataFrame:
    """The `named` faults, the best other of each cause, and why any cause is `missing`."""
    rows: dict[str, tuple[Any, ...]] = {}
    for fault in (*named, *sorted(others, key=lambda fault: -fault.evidence)):
        text = "; ".join(filter(None, (as_sentence(fault.gist), fault.detail)))
        if fault not in named and fault.evidence <= STRONG:
            text = f"{'Weak' if fault.evidence > 0 else 'No'} evidence that {fault.gist}"
        rows.setdefault(fault.cause.name, (text, None, fault.size, fault.evidence, math.nan))
    for name, reason in missing.items():
        rows.setdefault(name, (reason, None, math.nan, math.nan, math.nan))
    columns = ["found", "date", "size", "evidence", "pvalue"]
    frame = pd.DataFrame(list(rows.values()), list(rows), columns, dtype=object)
    return frame.astype(dict.fromkeys(columns[2:], float)).rename_axis("cause")


def check_rows(rows: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """A frame of ``Diagnosis.checks``."""
    columns = ["null_hypothesis", "statistic", "pvalue", "detail"]
    frame = pd.DataFrame(list(rows.values()), list(rows), columns)
    return frame.astype({"statistic": float, "pvalue": float})
