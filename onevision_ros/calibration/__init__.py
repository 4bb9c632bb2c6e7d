"""Fit the car model to a recorded drive.

``topics``, ``clocks`` and ``drive`` turn a bag into arrays. ``folds`` cuts them into short
predictions, ``windows`` computes their errors, and ``fit`` minimises those, once ``latency`` has
timed the poses. ``verdict`` decides which values the drive's ``manoeuvres`` support, and
``validation`` tests them. ``remarks``, ``snippet`` and ``plot`` show them.
"""
