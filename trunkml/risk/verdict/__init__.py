"""From each method's results to the short answer."""
