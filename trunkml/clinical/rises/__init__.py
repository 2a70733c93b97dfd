"""Sit-to-walk and sit-to-stand."""
