"""A fit's regressors, response and groups, and least squares with some repairs."""
