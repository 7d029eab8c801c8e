"""A table of results as LaTeX for a paper."""

import re
from collections.abc import Hashable

from .markup import escape_latex
from .tables import TableText

_ROWS_ON_A_PAGE = 30
_STARS = ((0.01, "***"), (0.05, "**"), (0.10, "*"))
_SHORT_HEADINGS: dict[Hashable, str] = {"nobs": "Obs.", "sieve_order": "Lags"}
# The characters that fit across the text of an article, in each size of type.
_SIZES = ((66, r"\small"), (73, r"\footnotesize"))
_NUMBER = re.compile(r"([<>]=? )?(-?[\d.]+)(?:e([-+]\d+))?")
_RELATIONS = {None: "", "<= ": r"{\leq}\,", ">= ": r"{\geq}\,", "< ": r"{<}\,"}


def latex_table(
    layout: TableText, caption: str | None, label: str | None, stars: bool, longtable: bool | None
) -> str:
    """See ``NormalityTable.to_latex``."""
    # Stars go on the p-value that they describe, or on the statistic if that is not shown.
    wanted = ("pvalue_adjusted" if layout.is_adjusted else "pvalue", "statistic", "pvalue")
    starred = next((name for name in wanted if name in layout.columns), None) if stars else None
    shown = dict(zip(layout.columns, layout.aligns, strict=True))
    shown.pop("note", None)
    headings, columns, width = [], [], 0
    for name, align in shown.items():
        heading, cells = layout.columns[name]
        heading = _SHORT_HEADINGS.get(name, heading)
        if "pvalue" in str(name) and name != "pvalue_se":
            cells = list(map(_bounded, cells))
        width += max(map(len, [heading, *cells])) + 1
        column = list(map(escape_latex if align == "l" else _number, cells))
        if name == starred:
            column = [cell + _stars(p) for cell, p in zip(column, layout.pvalues, strict=True)]
            # The stars hang into the gap after their column, so that its digits line up.
            shown[name], width = align + r"@{\hspace{1.6em}}", width + 2
        headings.append(escape_latex(heading))
        columns.append(column)
    if "note" in layout.columns and columns:
        marks = (
            numbers and rf"\textsuperscript{{({numbers})}}" for numbers in layout.columns["note"][1]
        )
        columns[0] = [cell + mark for cell, mark in zip(columns[0], marks, strict=True)]
    size = next((size for most, size in _SIZES if width <= most), r"\scriptsize")
    size += r"\setlength{\tabcolsep}{2.5pt}"
    rows = [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)]
    head = [r"\toprule", " & ".join(headings) + r" \\", r"\midrule"]
    aligns, title = "".join(shown.values()), ""
    if caption is not None or label is not None:
        title = rf"\caption{{{_caption(caption or layout.title)}}}"
    title += rf"\label{{{label}}}" if label else ""
    notes = _notes(layout, starred is not None)
    if len(rows) > _ROWS_ON_A_PAGE if longtable is None else longtable:
        foot = rf"\multicolumn{{{len(columns)}}}{{r}}{{Continued on the next page}} \\"
        lines = [
            r"\begingroup" + size,
            rf"\begin{{longtable}}{{{aligns}}}",
            title and title + r" \\",
            *(*head, r"\endfirsthead", *head, r"\endhead"),
            *(r"\midrule", foot, r"\endfoot", r"\bottomrule", r"\endlastfoot"),
            *(*rows, r"\end{longtable}"),
            *(r"\footnotesize\noindent " + notes + r"\par", r"\endgroup"),
        ]
    else:
        lines = [
            *(r"\begin{table}[htbp]", r"\centering" + size, title),
            r"\medskip" if title else "",
            *(rf"\begin{{tabular}}{{{aligns}}}", *head, *rows, r"\bottomrule", r"\end{tabular}"),
            *(rf"\par\medskip\parbox{{\linewidth}}{{\footnotesize {notes}}}", r"\end{table}"),
        ]
    return "\n".join(filter(None, lines)) + "\n"


def _bounded(pvalue: str) -> str:
    """Four decimals are all that a paper needs, and all that any null has been checked to."""
    found = _NUMBER.fullmatch(pvalue)
    if not found or found[3] is None:
        return pvalue
    value = float(f"{found[2]}e{found[3]}")
    return "< 0.0001" if value < 1e-4 else f"{found[1] or ''}{value:.4f}"


def _number(cell: str) -> str:
    if not (found := _NUMBER.fullmatch(cell)):
        return escape_latex(cell)
    relation, digits, power = found.groups()
    if relation is None and power is None and digits[0] != "-":
        return digits
    return f"${_RELATIONS[relation]}{digits}" + (rf"\times 10^{{{int(power)}}}$" if power else "$")


def _stars(pvalue: float | None) -> str:
    marks = next((marks for level, marks in _STARS if pvalue is not None and pvalue <= level), "")
    return marks and rf"\rlap{{$^{{{marks}}}$}}"


def _caption(text: str) -> str:
    """Commands and mathematics stay, and characters that would be errors are escaped."""
    kept = r"\$[^$]*\$|\\(?:cite|ref|eqref|label)\w*\{[^}]*\}|\\."
    return re.sub(rf"({kept})|[&%#_$]", lambda found: found[1] or "\\" + found[0], text)


def _notes(layout: TableText, stars: bool) -> str:
    paragraphs = list(map(escape_latex, layout.paragraphs))
    if stars:
        key = ", ".join(rf"$^{{{marks}}}$ $p \leq {level:.2f}$" for level, marks in _STARS[::-1])
        paragraphs.insert(0, f"{key}, once adjusted." if layout.is_adjusted else f"{key}.")
    if "note" in layout.columns:
        paragraphs += [f"({i})~{escape_latex(note)}" for i, note in enumerate(layout.notes, 1)]
    return "\n".join(paragraphs)
