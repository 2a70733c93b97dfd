"""Pages served on this computer: the app, and the live display."""
