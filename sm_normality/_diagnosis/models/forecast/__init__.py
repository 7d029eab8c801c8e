"""Where a forecast fails, and its recalibration."""
