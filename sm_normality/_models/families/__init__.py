"""One adapter for each family of models: a file, or a small folder."""
