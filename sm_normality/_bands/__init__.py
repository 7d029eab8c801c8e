"""Null bands for the plots, as numbers."""
