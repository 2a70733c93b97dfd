"""Vendors' text exports. Each is described in layouts.toml, and read by the reader of mapped tables."""
