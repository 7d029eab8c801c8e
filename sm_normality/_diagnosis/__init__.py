"""Causes of a rejection, effect sizes and residual checks."""
