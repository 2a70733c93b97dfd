"""Where samples come from: a replay, or devices whose bytes arrive over links and are decoded."""
