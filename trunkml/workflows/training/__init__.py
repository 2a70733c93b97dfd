"""From studies to classifiers and their scores."""
