"""The diagnosis of a GLM, or of a binary, count, beta or ordinal regression."""
