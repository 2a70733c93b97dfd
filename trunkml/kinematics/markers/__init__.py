"""Segments from optical markers."""
