"""Write a calibration as a piece of a fleet file."""

import json
from collections.abc import Sequence

from onevision_ros.bags.storage import printable
from onevision_ros.calibration.parameters import PARAMETERS
from onevision_ros.calibration.verdict import Estimate

_OFFSET = ("offset_x", "offset_y", "offset_yaw")


def snippet(
    estimate: Estimate, car: str, latency: tuple[float, float] | None, notes: Sequence[str]
) -> str:
    """Return YAML with the determined values, and comments on the others."""
    values = estimate.values

    def uncertainty(name: str) -> str:
        return f"{estimate.standard_errors[name]:.2g} {PARAMETERS[name].unit}".rstrip()

    lines = ["# From `onevision calibrate`, to merge into a fleet file. +- is one standard error."]
    if "delay" in values:
        lines += ["delays:", f"  actuation: {values['delay']}  # +- {uncertainty('delay')}"]
    if latency:
        lines.append(
            f"# Poses arrived {latency[0]:.3f} s after their stamps, 95% within {latency[1]:.3f} s:"
            " delays.observation should cover that."
        )
    name = json.dumps(car)  # which is also a quoted YAML string
    lines += ["cars:", f"  - name: {name}"]
    model = [key for key in values if key not in ("delay", "latency", *_OFFSET)]
    if model:
        lines.append("    model:")
        lines += [f"      {key}: {values[key]}  # +- {uncertainty(key)}" for key in model]
    if any(key in values for key in ("latency", *_OFFSET)):
        lines.append("    localization:")
    if "latency" in values:
        lines.append(f"      latency: {values['latency']}  # +- {uncertainty('latency')}")
    if any(key in values for key in _OFFSET):
        offset = [values.get(key, 0.0) for key in _OFFSET]
        errors = ", ".join(uncertainty(key) if key in values else "unknown" for key in _OFFSET)
        lines.append(f"      offset: {offset}  # +- {errors}")
    if estimate.undetermined:
        lines.append("# This drive does not determine the following, which keep their defaults.")
        lines += [f"#   {key}: {advice}" for key, advice in estimate.undetermined.items()]
    lines += [f"# Note: {printable(note)}" for note in notes]
    return "\n".join(lines).replace("²", "^2") + "\n"
