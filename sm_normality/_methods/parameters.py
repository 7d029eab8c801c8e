"""The parameters that the docstrings of many test classes share."""

import textwrap

_SERIES = """
    data : array_like, DataFrame or fitted model
        One series, or one series a column.
    missing : {"drop", "raise"}, default "drop"
        What to do with missing values inside a series.
"""
_JOINT = """
    data : DataFrame, array_like or fitted model
        One series a column, or a VAR, VECM, VARMAX or dynamic factor fit.
    missing : {"drop", "raise"}, default "drop"
        What to do with a row that has a missing value.
"""
_DIST = """\
    dist : SciPy family or frozen distribution, optional
        Test this distribution in place of the normal, refitting it to each replicate.
    known_params : dict, optional
        Parameters of `dist` to hold fixed, such as ``{"loc": 0}``.
"""
_DDOF = """\
    ddof : {0, 1}, default 0
        The variance has divisor n - ddof; 1 gives the value of R and SciPy.
"""
_SHARED = {
    "<data, missing>": _SERIES,
    "<data, missing, dist, known_params>": _SERIES + _DIST,
    "<data, missing, dist, known_params, ddof>": _SERIES + _DIST + _DDOF,
    "<joint data, missing>": _JOINT,
}


def with_shared_parameters(docstring: str) -> str:
    """Each line that is a key above, written out at its indentation."""
    lines = docstring.split("\n")
    for i, line in enumerate(lines):
        if shared := _SHARED.get(line.strip()):
            indentation = line.removesuffix(line.strip())
            lines[i] = textwrap.indent(textwrap.dedent(shared).strip(), indentation)
    return "\n".join(lines)
