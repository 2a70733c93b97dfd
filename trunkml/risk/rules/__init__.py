"""The limits, and the assessor's observations."""
