"""Linear and generalised linear regressions of statsmodels."""
