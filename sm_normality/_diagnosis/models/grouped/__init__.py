"""The diagnosis of a mixed model or a panel regression."""
