"""Reads observations and forecasts, and puts them side by side."""
