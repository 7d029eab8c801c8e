"""Bands, which are numbers, and the drawing of them, which loads matplotlib."""
