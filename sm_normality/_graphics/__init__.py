"""Drawing, from plain data. Only these modules load matplotlib."""
