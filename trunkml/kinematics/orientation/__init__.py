"""Each sensor's orientation."""
