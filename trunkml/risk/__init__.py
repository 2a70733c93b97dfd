"""Bouts, exposure and ergonomic ratings."""
