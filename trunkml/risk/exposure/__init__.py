"""How long, how often and how far the trunk was bent."""
