"""The opening sentences of a diagnosis."""

import pandas as pd

from .effects import judge
from .finding import Finding, Setting

NAMES = {
    "outliers": "outliers",
    "variance_break": "a break in the variance",
    "volatility_clustering": "volatility clustering",
    "level_shift": "a shift in the level",
    "trend": "a trend",
    "season": "a seasonal pattern",
    "skewness": "skewness",
    "heavy_tails": "heavy tails",
    "light_tails": "light tails",
}

_ALONG_THE_ROWS = {
    "variance_break": "a change in the variance along the rows",
    "volatility_clustering": "neighbouring rows that are alike in spread",
    "level_shift": "a shift in the level along the rows",
    "trend": "a trend along the rows",
    "season": "a pattern that repeats along the rows",
}
# The causes that lie in the order of the rows.
IN_THE_ORDER = tuple(_ALONG_THE_ROWS)


def names_of(setting: Setting) -> dict[str, str]:
    """Each cause in words that are true of these rows."""
    return NAMES if setting.is_dated else NAMES | _ALONG_THE_ROWS


def _clause(finding: Finding) -> str:
    return finding.text[0].lower() + finding.text[1:]


def why(
    findings: tuple[Finding, ...],
    rival: str | None,
    after: str | None,
    is_mended: bool,
    names: dict[str, str],
) -> str:
    """Goes on from "Normality is rejected,". `after` is the p-value once they are repaired."""
    if not findings:
        return "but none of the usual causes explains the data better than chance does."
    first, *others = findings
    text = f"and the evidence points to {names[first.cause]}: {_clause(first)}"
    for other in others:
        text += f"; and also to {names[other.cause]}: {_clause(other)}"
    if after is not None:
        text += f"; allowing for that, {after}" + (
            "" if is_mended else ", so it is not the whole story"
        )
    return f"{text}." + (
        f" The data are explained about equally well by {names[rival]}." if rival else ""
    )


def whether_it_matters(coverage: pd.DataFrame) -> str:
    verdict, name = judge(coverage)
    row = coverage.loc[name]
    region = name.replace(", lower tail", " in the lower tail").replace(
        ", upper tail", " in the upper tail"
    )
    fact = (
        f"a normal {region} is breached {1 - row['actual']:.1%} of the time "
        f"(95% interval {1 - row['upper']:.1%} to {1 - row['lower']:.1%})"
    )
    return {
        "small": f"The departure is real but small: at worst, {fact}.",
        "large": f"It matters: {fact}.",
        "unclear": f"The data cannot tell how much it matters: {fact}.",
    }[verdict]
