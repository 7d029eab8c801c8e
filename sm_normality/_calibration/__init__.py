"""Tests of the distribution that a forecast or a likelihood model claims."""
