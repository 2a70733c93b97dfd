"""How each sensor sits on the body."""
