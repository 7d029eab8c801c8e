"""The diagnosis of what is more than one series of errors: groups, likelihoods and forecasts."""
