#!/usr/bin/env python3
"""Compare the duration of taskc's motions with what toppra gets on the same paths.

Give it tasks with one `reach`, and with no time bound, speed constraint or jerk limit.
"""

import argparse
import json
import statistics
import subprocess
from typing import Any

import numpy as np
import toppra

# toppra's own result grows shorter on a finer grid; at this many points it has settled.
GRID_POINTS = 2000


def output_of(taskc: str, *arguments: str) -> Any:  # noqa: ANN401
    """Run a command that writes JSON."""
    return json.loads(subprocess.run([taskc, *arguments], capture_output=True, check=True).stdout)


def ratio(taskc: str, file: str) -> float:
    """Divide the plan's duration by toppra's."""
    plan, world = output_of(taskc, "plan", file), output_of(taskc, "build", file)["world"]
    by_name = {joint["name"]: joint for joint in world["joints"]}
    joints = [by_name[joint["name"]] for joint in plan["joints"]]
    points = np.array(plan["trajectory"]["q"])
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    # Samples that all but coincide would put noise into the spline's curvature.
    kept = np.concatenate([[True], steps > 1e-5])
    lengths = np.concatenate([[0.0], np.cumsum(steps)])[kept]
    limits = [
        toppra.constraint.JointVelocityConstraint([joint["velocity"] or 1e6 for joint in joints]),
        toppra.constraint.JointAccelerationConstraint([joint["acceleration"] for joint in joints]),
    ]
    path = toppra.SplineInterpolator(lengths, points[kept])
    grid = np.linspace(0.0, lengths[-1], GRID_POINTS)
    peer = toppra.algorithm.TOPPRA(limits, path, gridpoints=grid).compute_trajectory(0, 0)
    return float(plan["trajectory"]["t"][-1] / peer.duration)


def main() -> None:
    """Print the spread of the ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("--taskc", default="target/release/taskc", help="the binary")
    args = parser.parse_args()
    ratios = sorted(ratio(args.taskc, file) for file in args.files)
    spread = f"least {ratios[0]:.3f}, median {statistics.median(ratios):.3f}, most {ratios[-1]:.3f}"
    print(f"{len(ratios)} paths, duration over toppra's: {spread}")


if __name__ == "__main__":
    main()
