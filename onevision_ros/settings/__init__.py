"""The fleet file: its schema, its text, and the problem that it names."""
