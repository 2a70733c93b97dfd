"""Simulated walking, rising, rolling and arm movement, with their true angles and events."""
