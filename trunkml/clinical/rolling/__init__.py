"""Rolling over in bed."""
