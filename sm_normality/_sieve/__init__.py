"""Fitting an autoregression, choosing its lags, and drawing from it."""
