"""Fit the car model to a recorded drive.

``topics``, ``clocks`` and ``drive`` turn a bag into arrays. ``folds`` cuts them into short
predictions, ``windows`` computes their errors, and ``fit`` minimises those. ``verdict`` decides
which values the drive supports, and ``validation`` tests them. ``snippet`` and ``plot`` show them.
"""
