"""From a car's own sensors to its state and its observation."""
