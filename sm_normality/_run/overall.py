"""One p-value from all the tests of a battery."""

import numpy as np

from .._nulls.replicates import extremeness, fisher_statistic, pooled_pvalues
from .._results.single import NormalityResults, evidence_of
from .plan import Plan


def overall_pvalue(plan: Plan, outcomes: list[NormalityResults | Exception]) -> float:
    """
    One valid p-value from all the tests of a series; NaN if every one failed.

    Tests on the same replicates are combined as in Combined. Those on different nulls have
    no joint distribution, and are joined by Bonferroni's bound.
    """
    pvalues = []
    for positions in plan.by_null:
        results = [r for i in positions if isinstance(r := outcomes[i], NormalityResults)]
        if not results or results[0].null_distribution is None:
            pvalues += [result.pvalue for result in results]
            continue
        shared = 1 + min(result.reps for result in results)
        pools = [
            extremeness(np.append(r.statistic, r.null_distribution), evidence_of(r).tail)  # type: ignore[arg-type]
            for r in results
        ]
        combined = fisher_statistic([pool[:shared] for pool in pools])
        pvalues.append(float(pooled_pvalues(combined)[0]))
    return min(1.0, len(pvalues) * min(pvalues)) if pvalues else np.nan
