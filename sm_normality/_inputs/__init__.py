"""Array-likes, time indexes and arguments, checked and made clean."""
