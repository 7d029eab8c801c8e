"""The one next step of a diagnosis: which of its causes' repairs to make, and in what order."""
