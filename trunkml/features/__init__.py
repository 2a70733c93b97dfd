"""Channels, windows and the features of a window."""
