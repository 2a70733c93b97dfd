"""Files in and out: one module per format, detection, study tables."""
