"""ARIMA, SARIMAX, unobserved components, VARMAX, dynamic factors and their kin."""
