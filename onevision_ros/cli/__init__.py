"""The onevision command."""
