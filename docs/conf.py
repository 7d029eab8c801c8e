"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import re
from pathlib import Path
from typing import Any

import sm_normality

project = "sm_normality"
copyright = "2026, the sm_normality developers"
release = sm_normality.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "furo"
# So that a line of 100 characters needs no scrolling.
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}
html_title = "sm_normality"

# The pages hold no directives, so that they read whole in a repository browser. These add them.
_DOCS = Path(__file__).parent


def _write_reference() -> None:
    """A page with the docstring of each name in api.rst."""
    listed = (_DOCS / "api.rst").read_text(encoding="utf-8")
    text = "API in detail\n=============\n"
    for title, module, names in re.findall(r"(.+\n-+)\n\nIn ``(\S+)``:([^.]+)", listed):
        text += f"\n{title}\n\n.. currentmodule:: {module}\n\n"
        text += ".. autosummary::\n   :toctree: .\n   :nosignatures:\n\n"
        text += "".join(f"   {name}\n" for name in re.findall(r"\w+", names))
    (_DOCS / "generated").mkdir(exist_ok=True)
    (_DOCS / "generated" / "reference.rst").write_text(text, encoding="utf-8")


def _add_contents(app: Any, page: str, source: list[str]) -> None:
    """A part of the sidebar for each section of the index."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        title = section.partition("\n")[0]
        pages = dict.fromkeys(re.findall(r"\]\(([\w/]+)\.", section))
        listed = "\n".join(pages).replace("api", "api\ngenerated/reference")
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{listed}\n```\n"


def setup(app: Any) -> None:
    _write_reference()
    app.connect("source-read", _add_contents)
