"""Even sampling, and signals that cannot be trusted."""
