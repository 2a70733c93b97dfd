"""Synchronisation and agreement with a reference."""
