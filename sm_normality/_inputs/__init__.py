"""Array-likes, fitted models and arguments, checked and made clean."""
