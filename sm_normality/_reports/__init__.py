"""Summaries in text, HTML and LaTeX, from plain data."""
