"""The method on fitted models, and the pandas accessor."""
