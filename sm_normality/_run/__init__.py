"""Crosses statistics with nulls: for one series, many series, or moving windows."""
