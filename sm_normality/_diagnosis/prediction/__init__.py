"""Quantiles of new values that allow for what a diagnosis has found."""
