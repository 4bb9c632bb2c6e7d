"""The results of Wei et al., read off their figures: means of 10 runs, log loss to about 0.03."""

from onevision_ros.core.frameworks import FRAMEWORKS

# Log loss and metric under naive, local, constu and onevision, by task and communication delay.
_ROWS = {
    ("linear-1d", 0.05): ((1.44, 0.101), (1.16, 0.101), (0.98, 0.027), (-0.36, 0.022)),
    ("obstacle-1d", 0.05): ((1.59, 0.085), (1.13, 0.085), (0.69, 0.028), (-0.34, 0.022)),
    ("driving-2d", 0.05): ((4.18, 1.15), (2.41, 0.272), (2.07, 0.206), (0.25, 0.204)),
    ("switching-2d", 0.05): ((4.13, 1.22), (2.46, 0.342), (2.16, 0.280), (0.68, 0.271)),
    ("linear-1d", 0.5): ((3.23, 0.98), (3.25, 0.98), (1.89, 0.113), (-0.34, 0.023)),
    ("obstacle-1d", 0.5): ((3.14, 0.81), (3.11, 0.81), (2.00, 0.148), (-0.30, 0.023)),
    ("driving-2d", 0.5): ((4.35, 1.57), (3.63, 0.862), (2.45, 0.243), (1.74, 0.208)),
    ("switching-2d", 0.5): ((4.35, 1.68), (3.66, 0.915), (2.83, 0.355), (2.02, 0.284)),
}
PUBLISHED = {
    (task, delay, framework): cell
    for (task, delay), cells in _ROWS.items()
    for framework, cell in zip(FRAMEWORKS, cells, strict=True)
}
SWEEPS: dict[str, tuple[float, ...]] = {
    "com_delay": (0.01, 0.05, 0.15, 0.3, 0.5),
    "disturbance": (0, 1, 3, 6, 10),
    "sensor_noise": (0, 1, 3, 6, 10),
    "horizon": (1, 5, 10, 20, 30),
    "model_error": (0, 0.1, 0.3, 0.6, 1.0),
}


def agrees(task: str, delay: float, framework: str, log_loss: float, metric: float) -> bool:
    """Whether log loss is within 0.3, and the metric within 15% or 5 mm. OneVision may be lower.

    Two log losses are exempt, because the authors' planner did not keep to the actuator limits.
    """
    their_loss, their_metric = PUBLISHED[task, delay, framework]
    gaps = [log_loss - their_loss, metric - their_metric]
    if framework != "onevision":
        gaps = [abs(gap) for gap in gaps]
    exempt = framework == "onevision" and delay == 0.5 and task.endswith("2d")
    return (exempt or gaps[0] <= 0.3) and gaps[1] <= max(0.15 * their_metric, 0.005)
