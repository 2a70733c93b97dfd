"""Trunk angles, posture classes and ergonomic risk from motion sensors on the back."""
