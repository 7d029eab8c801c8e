"""
Fitting an autoregression, choosing its lags, and drawing from it.

"The papers' sieve" is the plain one of Psaradakis and Vávra (2017, 2020): lags 1 to p of an
unbroken series, as in `estimation`. `adaptive` extends it to gaps, panels and seasons.
"""
