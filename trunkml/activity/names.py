"""The activities. The network tells the first five apart, and rules add the rest."""

CLASSES = ("sitting", "standing", "walking", "running", "cycling")
ACTIVITIES = (*CLASSES, "lying", "still", "not_worn", "unknown")
CODES = {name: code for code, name in enumerate(ACTIVITIES)}
