"""What a forecast or a likelihood model claims of each observation."""
