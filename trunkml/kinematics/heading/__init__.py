"""One heading for two sensors."""
