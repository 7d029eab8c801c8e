"""The causes that use a fit's regressors, response and groups."""
