"""Angles and cues from samples as they arrive."""
