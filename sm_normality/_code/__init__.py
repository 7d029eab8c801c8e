"""Code for a user's own session, which the package can also run: the form of every next step."""
