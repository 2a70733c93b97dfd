"""Changes to try, each from a measured finding, with what it would gain."""
