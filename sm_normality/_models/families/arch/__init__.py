"""The arch package: volatility models, and cointegrating regressions."""
