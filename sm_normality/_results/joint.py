"""What a joint result says of its statistic's parts."""

import pandas as pd

from .evidence import Evidence

_MOMENTS = ("skewness", "kurtosis", "both")
# The usual level, at which a result names its departure.
DEPARTURE_LEVEL = 0.05


def breakdown(evidence: Evidence, statistic: float, pvalue: float) -> pd.DataFrame | None:
    """See ``NormalityResults.breakdown``."""
    if not evidence.split:
        return None
    found = {(part.series, part.moment): (part.statistic, part.pvalue) for part in evidence.split}
    found[None, "both"] = statistic, pvalue
    positions = [i for i in (*range(len(evidence.names)), None) if (i, "both") in found]
    rows = [[number for moment in _MOMENTS for number in found[i, moment]] for i in positions]
    names = ["joint" if i is None else evidence.names[i] for i in positions]
    columns = [f"{moment}{suffix}" for moment in _MOMENTS for suffix in ("", "_pvalue")]
    return pd.DataFrame(rows, pd.Index(names, name="series", tupleize_cols=False), columns)


def departure(evidence: Evidence, kurtosis: float, nobs: int) -> str | None:
    """The moments whose own parts reject at 5%, or else the one that comes nearest."""
    pvalues = {part.moment: part.pvalue for part in evidence.split if part.series is None}
    if not pvalues:
        return None
    count = len(evidence.names)
    is_heavy = kurtosis > count * (count + 2) * (nobs - 1) / (nobs + 1)
    words = {"skewness": "skewed", "kurtosis": "heavy tails" if is_heavy else "light tails"}
    level = max(DEPARTURE_LEVEL, min(pvalues.values()))
    return ", ".join(words[moment] for moment, pvalue in pvalues.items() if pvalue <= level)
