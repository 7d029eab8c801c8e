"""The errors and the effects of rows in groups, each tested apart."""

from dataclasses import dataclass

from .._inputs.sample import Column, Sample
from .._nulls.sieve import Sieve
from .._nulls.statistic import Statistic
from .._reports.summaries import format_bounded, pvalue_phrase
from .._results.single import NormalityResults
from .._run.plan import make_plan
from .._run.table import run_columns
from .._run.targets import for_target


@dataclass(frozen=True)
class TestedPart:
    """`name` goes on from "the", as in "errors within groups"."""

    name: str
    target: str
    outcome: NormalityResults | Exception


def run_parts(grouped: Sample, statistic: Statistic, reps: int, seed: int) -> list[TestedPart]:
    """Of a sample that has its grouping."""
    facts = {key: getattr(grouped, key) for key in ("rows", "origin", "in_time")}
    labels = grouped.name, grouped.index, grouped.content, grouped.model
    whole, parts = Column(grouped.values, *labels, is_ordered=True, **facts), []
    for target in ("within", "effects"):
        columns = for_target([whole], target)
        plan = make_plan([(statistic, Sieve())], reps=reps, rng=seed, target=target)
        for column, (outcome,) in zip(columns, run_columns(columns, plan), strict=True):
            grouping = column.grouping
            assert grouping is not None
            effects = f"effects of the {grouping.describe(grouping.factors[0])}"
            parts.append(
                TestedPart(
                    "errors within groups" if target == "within" else effects, target, outcome
                )
            )
    return parts


def describe_parts(parts: list[TestedPart], reps: int) -> list[str]:
    """A sentence of the verdict, if any could be tested."""
    found = [
        f"the {part.name} give {pvalue_phrase(format_bounded(part.outcome.pvalue, 1 / (reps + 1)))}"
        for part in parts
        if isinstance(part.outcome, NormalityResults)
    ]
    return [f"Tested apart, {', and '.join(found)}."] if found else []
