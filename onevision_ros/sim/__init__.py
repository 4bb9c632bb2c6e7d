"""Simulated plants, sensors and networks, with the tasks that run on them."""
