"""Clinical protocols: gait, sit-to-walk, rolling and shoulder."""
