"""The sources of p-values."""
