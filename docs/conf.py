"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import sm_normality

project = "sm_normality"
copyright = "2026, the sm_normality developers"
release = sm_normality.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build", "measured"]
templates_path = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "furo"
html_title = "sm_normality"
