"""Whole jobs, from files to files: the only layer that joins the others."""
