"""Shoulder movement."""
