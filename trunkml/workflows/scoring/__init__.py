"""From recordings to reports."""
