"""Random effects: their variances, their prediction, and the errors that they leave."""
