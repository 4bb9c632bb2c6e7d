"""Whether a car may move."""
