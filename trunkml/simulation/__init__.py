"""Simulated people, movements and sensors."""
