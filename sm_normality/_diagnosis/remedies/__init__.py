"""What to do about a cause: a sentence, and the code that does it."""
