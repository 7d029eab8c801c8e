"""The forecasters of sktime."""
