"""statsmodels' Summary and SimpleTable, with their text escaped in HTML and LaTeX."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78
# Letters that turn up in the names of series, and that pdfLaTeX has only in mathematics.
_GREEK = "alpha beta gamma delta epsilon theta lambda mu pi rho sigma tau phi Delta"
_LATEX = {
    "<=": r"$\leq$",
    ">=": r"$\geq$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "[": "{[}",
    "*": "{*}",
    **{
        char: f"$\\{name}$"
        for char, name in zip(
            "\u03b1\u03b2\u03b3\u03b4\u03b5\u03b8\u03bb\u03bc\u03c0\u03c1\u03c3\u03c4\u03c6\u0394",
            _GREEK.split(),
            strict=True,
        )
    },
    **{char: f"${char}$" for char in "<>|"},
    **{char: f"\\{char}" for char in "#$%&_{}"},
}
_LATEX_PATTERN = re.compile("|".join(map(re.escape, _LATEX)))
_CODE = re.compile("`([^`]*)`")
_FORMULA = re.compile(r"(?!-[\d.]+(e[-+]\d+)?%?$)(\s*[-=+@]|[\t\r])")


def escape_latex(text: str) -> str:
    """`text` as LaTeX prints it literally."""
    opened = re.sub(r'(^|[\s=(])"', r"\1``", text)
    return _LATEX_PATTERN.sub(lambda match: _LATEX[match.group()], opened)


class TextTable(SimpleTable):
    """A table of strings, at least as wide as a statsmodels summary; `aligns` has l or r each."""

    def __init__(
        self,
        rows: Sequence[Sequence[str]],
        headers: Sequence[str] | None,
        title: str | None,
        aligns: str,
    ) -> None:
        self._content = rows, headers, title, aligns
        columns = zip(*rows, *([headers] if headers else []), strict=True)
        widths = [max(map(len, column)) for column in columns]
        spare = max(WIDTH, len(title or "")) - sum(widths) - 3 * (len(widths) - 1)
        stretched = [i for i, align in enumerate(aligns) if align == "r"]
        for turn in range(spare):
            widths[stretched[turn % len(stretched)]] += 1
        if headers:
            # SimpleTable centres its headers; padded ones line up with their columns.
            cells = zip(headers, widths, aligns, strict=True)
            headers = [h.ljust(w) if align == "l" else h.rjust(w) for h, w, align in cells]
        text = {"colwidths": widths, "colsep": "   ", "data_aligns": aligns, "data_fmts": ["%s"]}
        super().__init__(rows, headers, title=title, txt_fmt=text)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._content

    def as_html(self, **options: Any) -> str:
        rows, headers, title, _ = self._content
        escaped = SimpleTable(
            [list(map(html.escape, row)) for row in rows],
            headers and list(map(html.escape, headers)),
            title=title and html.escape(title),
        )
        return escaped.as_html(**options)

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        # SimpleTable would set the header apart, in a tabular with other column widths.
        rows, headers, _, aligns = self._content
        lines = [" & ".join(map(escape_latex, row)) + r" \\" for row in [headers or [], *rows]]
        lines[0] = lines[0] + "\n\\midrule" if headers else ""
        parts = [f"\\begin{{tabular}}{{{aligns}}}", r"\toprule", *lines, r"\bottomrule"]
        tabular = "\n".join(filter(None, [*parts, r"\end{tabular}"]))
        return f"\\begin{{center}}\n{tabular}\n\\end{{center}}" if center else tabular

    def as_csv(self, **options: Any) -> str:
        rows, headers, title, _ = self._content
        return _csv([row for row in ([title] if title else [], headers, *rows) if row])


def _csv(rows: Sequence[Sequence[str]]) -> str:
    """A spreadsheet runs a cell that starts as a formula does; after an apostrophe it is text."""
    text = io.StringIO()
    safe = ([f"'{cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue()


def _wrap(paragraphs: Sequence[str]) -> str:
    options: dict[str, Any] = {"subsequent_indent": "    ", "break_on_hyphens": False}
    return "\n".join(textwrap.fill(text, WIDTH, **options) for text in paragraphs)


def _wrap_around_code(text: str) -> str:
    """Code in backticks is not wrapped, so that it can be pasted; several lines stand apart."""
    if block := next((code for code in _CODE.finditer(text) if "\n" in code[1]), None):
        before, after = text[: block.start()], text[block.end() :].lstrip(". ")
        parts = _wrap_around_code(before), block[1], _wrap_around_code(after)
        return "\n\n".join(filter(None, parts))
    glued = _CODE.sub(lambda code: code[0].replace(" ", "\0"), text)
    wrapped = textwrap.fill(glued, WIDTH, break_on_hyphens=False, break_long_words=False)
    return wrapped.replace("\0", " ")


class TextSummary(Summary):
    """Any opening paragraphs, tables, then more paragraphs. They wrap only in plain text."""

    opening: Sequence[str] = ()

    def __init__(
        self, tables: list[TextTable], paragraphs: list[str], opening: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self.tables, self.paragraphs, self.opening = tables, paragraphs, opening
        self.extra_txt = _wrap(paragraphs)

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        return (
            "".join(f"{_wrap_around_code(text)}\n\n" for text in self.opening) + super().as_text()
        )

    def as_csv(self) -> str:
        opening, closing = (
            _csv([[text] for text in part if text]) for part in (self.opening, self.paragraphs)
        )
        return "\n".join(
            filter(None, [opening, *(table.as_csv() for table in self.tables), closing])
        )

    def as_html(self) -> str:
        escaped = (_CODE.sub(r"<code>\1</code>", html.escape(text)) for text in self.opening)
        opening = "".join(f"<p>{text}</p>" for text in escaped).replace("\n", "<br/>")
        tables = "\n".join(table.as_html() for table in self.tables)
        notes = "<br/>".join(map(html.escape, self.paragraphs))
        # The classes stop notebooks from reading a pair of dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{opening}{tables}<br/>{notes}</div>'

    def as_latex(self) -> str:
        lines = (map(escape_latex, text.replace("`", "").split("\n")) for text in self.opening)
        opening = ["\\noindent " + " \\newline\n".join(each) for each in lines]
        title = f"\\textbf{{{escape_latex(self.tables[0].title)}}}"
        tables = [table.as_latex_tabular(center=False) for table in self.tables]
        body = "\n\n".join([*opening, "\\begin{center}", title, *tables, "\\end{center}"])
        return body + "\n\n\\noindent " + " \\newline\n".join(map(escape_latex, self.paragraphs))
