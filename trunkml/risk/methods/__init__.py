"""The rating methods, a file each."""
