"""The causes of non-normality, each a `Cause` in the file of its kind."""
