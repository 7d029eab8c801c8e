"""How often a regression's intervals hold, by simulation from its design and its errors."""
