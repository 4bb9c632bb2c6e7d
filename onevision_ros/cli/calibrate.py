"""``onevision calibrate``: fit the car model to a recorded drive."""

import argparse
from typing import Any

import numpy as np

from onevision_ros.bags.reader import Bag
from onevision_ros.bags.storage import printable
from onevision_ros.calibration.drive import load_drive
from onevision_ros.calibration.parameters import PARAMETERS
from onevision_ros.calibration.plot import save_plot
from onevision_ros.calibration.snippet import snippet
from onevision_ros.calibration.topics import TF_FRAMES, choose_topics
from onevision_ros.calibration.validation import calibrate, position_rms
from onevision_ros.calibration.windows import HORIZON_S
from onevision_ros.cli.common import add_out, bounded
from onevision_ros.evaluation.output import new_folder, output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder or file, or a ROS 1 .bag")
    found = "(default: found, if there is only one)"
    parser.add_argument("--pose-topic", metavar="TOPIC", help=f"the localized pose {found}")
    parser.add_argument(
        "--tf-frames",
        nargs=2,
        metavar=("MAP", "CAR"),
        default=TF_FRAMES,
        help="for a pose from /tf (default: map base_link)",
    )
    parser.add_argument("--odom-topic", metavar="TOPIC", help=f"wheel speed, optional {found}")
    parser.add_argument("--command-topic", metavar="TOPIC", help=f"what the car obeyed {found}")
    parser.add_argument(
        "--car", metavar="NAME", help="the car to pick, and its name in the snippet"
    )
    wheelbase = PARAMETERS["wheelbase"]
    parser.add_argument(
        "--wheelbase",
        metavar="METRES",
        type=bounded(float, wheelbase.lowest, wheelbase.highest),
        help="as measured; the steering gain is then fitted in its place",
    )
    add_out(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    """Calibrate, write the snippet and the plot, and return the figures."""
    bag = Bag(args.bag)
    given = args.out and output_folder(args.out, "calibrate", inputs=[bag.path])
    topics = choose_topics(
        bag,
        car=args.car,
        pose=args.pose_topic,
        odom=args.odom_topic,
        command=args.command_topic,
        tf_frames=tuple(args.tf_frames),
    )
    drive = load_drive(bag, topics, args.wheelbase)
    result = calibrate(drive)
    estimate = result.estimate
    folder = given or new_folder("calibrate")
    snippet_path, plot_path = folder / "calibration.yaml", folder / "calibration.png"
    text = snippet(estimate, topics.car, drive.pose_latency_s, result.notes)
    snippet_path.write_text(text, encoding="utf-8")
    save_plot(result, f"{topics.car} in {bag.path.name}", plot_path)
    latency, latency_p95 = drive.pose_latency_s or (None, None)
    return {
        "car": topics.car,
        "bag": str(bag.path),
        "pose_topic": topics.pose,
        "odom_topic": topics.odom if drive.speeds else None,
        "command_topic": topics.command,
        "wheelbase_m": estimate.values.get("wheelbase"),
        "delay_s": estimate.values.get("delay"),
        "unrounded_delay_s": estimate.unrounded_delay_s,
        "localization_latency_s": estimate.values.get("latency"),
        "values": estimate.values,
        "standard_errors": estimate.standard_errors,
        "undetermined": estimate.undetermined,
        "horizon_s": float(np.mean(result.held_out.horizons)),
        "held_out_predictions": len(result.held_out.starts),
        "prediction_rms_m_before": position_rms(result.errors_before),
        "prediction_rms_m_after": position_rms(result.errors_after),
        "prediction_rms_m_after_by_fold": result.fold_rms_m,
        "heading_rms_rad_before": float(np.sqrt(np.mean(result.errors_before[2] ** 2))),
        "heading_rms_rad_after": float(np.sqrt(np.mean(result.errors_after[2] ** 2))),
        "pose_latency_s": latency,
        "pose_latency_p95_s": latency_p95,
        "notes": result.notes,
        "snippet": str(snippet_path),
        "plot": str(plot_path),
    }


def summary(result: dict[str, Any]) -> str:
    """Return the result for a person."""
    topics = dict.fromkeys(result[f"{role}_topic"] for role in ("pose", "odom", "command"))
    lines = [printable(f"{result['car']}, from {', '.join(filter(None, topics))}")]
    for name, parameter in PARAMETERS.items():
        if name in result["values"]:
            value, error = result["values"][name], result["standard_errors"][name]
            lines.append(f"  {name:19} {value:7.3f} ± {error:.3f} {parameter.unit}".rstrip())
        elif name in result["undetermined"]:
            lines.append(f"  {name:19} not determined: {result['undetermined'][name]}")
    lines.append(
        f"RMS error {HORIZON_S} s ahead, on data left out of the fit: "
        f"{result['prediction_rms_m_before']:.3f} m before, "
        f"{result['prediction_rms_m_after']:.3f} m after"
    )
    if result["pose_latency_s"] is not None:
        lines.append(
            f"Pose latency, a hint for delays.observation: {result['pose_latency_s']:.3f} s, "
            f"95% within {result['pose_latency_p95_s']:.3f} s"
        )
    lines += [f"Note: {note}" for note in result["notes"]]
    return "\n".join([*lines, f"Snippet: {result['snippet']}", f"Plot:    {result['plot']}"])
