"""Pure functions from a batch of m samples to m statistics."""
