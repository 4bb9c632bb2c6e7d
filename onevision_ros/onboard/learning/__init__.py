"""A car corrects its own commands, so that it behaves as the shared model says."""
