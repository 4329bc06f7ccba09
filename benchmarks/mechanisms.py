#!/usr/bin/env python3
"""Measure `taskc learn joint` and `taskc learn body`: accuracy on synthetic truth, time and memory.

With --data, also run on the tracks of Sturm's `articulation` repository, one folder a mechanism.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
import xml.etree.ElementTree as ET
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
# The kind that a word in a track's path stands for.
KINDS = {
    "door": "revolute",
    "dishwasher": "revolute",
    "microwave": "revolute",
    "drawer": "prismatic",
}
NOISE = 0.003
JOINTS = 7


@dataclass
class Run:
    """One call of a learner. Its peak memory is never reported below this script's own."""

    report: dict[str, Any]
    seconds: float
    megabytes: float


def learn(taskc: str, *arguments: object) -> Run:
    """Run a learner. The report is empty if it refuses."""
    began = time.perf_counter()
    command = [taskc, "learn", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        text = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    return Run(json.loads(text or "{}"), time.perf_counter() - began, usage.ru_maxrss / 1024)


def recorded(taskc: str, data: Path) -> None:
    """Print the kinds and the radii of each folder's tracks."""
    tracks = sorted(path for path in data.rglob("*") if path.suffix in {".log", ".txt"})
    print("| Folder | Kinds | Right by name | Radius, mean and deviation |\n" + "| --- " * 4 + "|")
    for folder in sorted({track.parent for track in tracks}):
        kinds: Counter[str] = Counter()
        radii, right = [], []
        for track in (track for track in tracks if track.parent == folder):
            width = len(track.read_text(encoding="utf-8").split("\n", 1)[0].split())
            names = ",".join([*POSE, *"_" * (width - len(POSE))])
            report = learn(
                taskc, "joint", track, *["--columns", names] * (width > len(POSE))
            ).report
            kinds[report.get("kind", "refused")] += 1
            radii += [report["radius"] * 100] if report.get("radius") else []
            path = str(track.relative_to(data))
            right += [report.get("kind") == kind for word, kind in KINDS.items() if word in path]
        listed = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        spread = f"{np.mean(radii):.1f} ± {np.std(radii, ddof=1):.1f} cm" if len(radii) > 1 else ""
        score = f"{sum(right)} of {len(right)}" if right else ""
        print(f"| `{folder.relative_to(data)}` | {listed} | {score} | {spread} |")


def turned(vector: Array) -> Array:
    """Give the 4 by 4 matrix of a rotation vector."""
    angle = float(np.linalg.norm(vector))
    cross = np.cross(np.eye(3), vector / max(angle, 1e-12))
    matrix = np.eye(4)
    matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return matrix


def placed(position: Array, vector: Array) -> Array:
    """Give the matrix of a position and a rotation vector."""
    matrix = turned(vector)
    matrix[:3, 3] = position
    return matrix


def cells(pose: Array) -> list[float]:
    """Give a pose's position and quaternion."""
    turn = pose[:3, :3]
    skew = np.array([[turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]]])
    trace = np.trace(turn)
    form = np.block([[turn + turn.T - trace * np.eye(3), skew.T], [skew, np.array([[trace]])]])
    return [*pose[:3, 3], *np.linalg.eigh(form)[1][:, -1]]


def door(file: Path, rng: np.random.Generator, radius: float, angles: Array, strays: float) -> Path:
    """Write a handle's positions, a share of which lie anywhere in a box of 1.5 m."""
    points = radius * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    points += rng.normal(0, NOISE, points.shape)
    lost = rng.random(len(angles)) < strays
    points[lost] = rng.uniform(-0.5, 1.0, (int(lost.sum()), 3))
    np.savetxt(file, points, fmt="%.6f", delimiter=",", header="x,y,z", comments="")
    return file


def joints(taskc: str, folder: Path, seeds: int) -> None:
    """Print the errors of radii, what a prior gains, and the cost."""
    errors: list[float] = []
    alone: list[float] = []
    helped: list[float] = []
    for rng in map(np.random.default_rng, range(seeds)):
        radius, whole = rng.uniform(0.3, 0.9), np.linspace(0, np.pi / 2, 300)
        report = learn(taskc, "joint", door(folder / "a.csv", rng, radius, whole, 0.4)).report
        errors.append(abs((report.get("radius") or np.inf) - radius))
        earlier = door(folder / "whole.csv", rng, radius, whole, 0)
        half = door(folder / "half.csv", rng, radius, whole[:150], 0)
        truth = radius * np.stack([np.cos(whole), np.sin(whole), 0 * whole], axis=1)
        for results, flags in ((alone, []), (helped, ["--prior", earlier])):
            report = learn(taskc, "joint", half, *flags).report
            arms, axis = truth - report["centre"], np.array(report["axis"])
            off = np.linalg.norm(np.cross(arms, axis), axis=1) - report["radius"]
            results.append(float(np.sqrt(np.mean(off**2 + (arms @ axis) ** 2))))
    middle, worst = statistics.median(errors) * 1e3, max(errors) * 1e3
    print(f"radius with 40% outliers: off by {middle:.1f} mm (median), {worst:.1f} mm at worst")
    before, after = statistics.mean(alone) * 1e3, statistics.mean(helped) * 1e3
    print(f"half a track, over the whole arc: {before:.2f} mm alone, {after:.2f} mm with a prior")
    for count in (1_000, 10_000, 100_000):
        file = door(
            folder / "a.csv", np.random.default_rng(0), 0.5, np.linspace(0, 1.5, count), 0.1
        )
        run = min((learn(taskc, "joint", file) for _ in range(3)), key=lambda run: run.seconds)
        print(f"{count} samples: {run.seconds * 1e3:.0f} ms, {run.megabytes:.0f} MB")


def forward(urdf: Path, values: dict[str, float], link: str) -> Array:
    """Give a link's pose in a URDF that has only hinges and fixed joints."""
    by_child = {it.findall("child")[0].attrib["link"]: it for it in ET.parse(urdf).findall("joint")}  # noqa: S314
    pose = np.eye(4)
    while (joint := by_child.get(link)) is not None:
        origin, axis = joint.findall("origin")[0].attrib, joint.find("axis")
        step = placed(np.array(origin["xyz"].split(), float), np.zeros(3))
        for index, angle in reversed(list(enumerate(origin["rpy"].split()))):
            step = step @ turned(np.eye(3)[index] * float(angle))
        if axis is not None:
            value = values[joint.attrib["name"]]
            step = step @ turned(np.array(axis.attrib["xyz"].split(), float) * value)
        pose, link = step @ pose, joint.findall("parent")[0].attrib["link"]
    return pose


def body(
    taskc: str, folder: Path, seed: int, noise: float, hidden: set[int]
) -> tuple[float, float]:
    """Learn a random arm from 100 rows. Give the time, and the tip's error in new postures."""
    rng = np.random.default_rng(seed)
    origins = [
        placed(rng.uniform(-0.15, 0.15, 3), rng.uniform(-2, 2, 3)) for _ in range(2 * JOINTS)
    ]
    names, shown = [f"j{it}" for it in range(JOINTS)], sorted(set(range(JOINTS)) - hidden)

    def markers(values: Array) -> list[Array]:
        pose, poses = np.eye(4), []
        for joint, value in enumerate(values):
            pose = pose @ origins[joint] @ turned(np.array([0, 0, value]))
            poses.append(pose @ origins[JOINTS + joint])
        return poses

    def seen(pose: Array) -> list[float]:
        # A degree for every 3 mm.
        return cells(pose @ placed(rng.normal(0, noise, 3), rng.normal(0, noise * 5.8, 3)))

    rows = [
        [*values, *(cell for it in shown for cell in seen(markers(values)[it]))]
        for values in rng.uniform(-2, 2, (100, JOINTS))
    ]
    header = ",".join(names + [f"m{it}.{part}" for it in shown for part in POSE])
    np.savetxt(folder / "body.csv", rows, fmt="%.9f", delimiter=",", header=header, comments="")
    (folder / "body.urdf").unlink(missing_ok=True)
    run = learn(taskc, "body", folder / "body.csv", "-o", folder / "body.urdf")
    if not (folder / "body.urdf").exists():
        return run.seconds, np.inf
    tip = f"m{JOINTS - 1}"
    misses = [
        (forward(folder / "body.urdf", dict(zip(names, it, strict=True)), tip) - markers(it)[-1])[
            :3, 3
        ]
        for it in rng.uniform(-2, 2, (100, JOINTS))
    ]
    return run.seconds, float(np.sqrt(np.mean(np.sum(np.square(misses), axis=1))))


def bodies(taskc: str, folder: Path, seeds: int) -> None:
    """Print the error of the learned tip."""
    cases: list[tuple[float, set[int]]] = [(0, set()), (NOISE, set()), (NOISE, {3})]
    for noise, hidden in cases:
        runs = [body(taskc, folder, seed, noise, hidden) for seed in range(seeds)]
        seconds, errors = [run[0] for run in runs], [run[1] * 1e3 for run in runs]
        print(
            f"7 joints, {noise * 1e3:.0f} mm an axis, {len(hidden)} hidden: the tip is off by "
            f"{statistics.median(errors):.3f} mm (median), {max(errors):.3f} mm at worst; "
            f"{statistics.median(seconds):.2f} s"
        )


def main() -> None:
    """Print the figures of docs/mechanisms.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default="target/release/taskc", help="the binary")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="recorded tracks")
    parser.add_argument(
        "--seeds", type=int, default=20, help="synthetic cases a figure; 0 for none"
    )
    args = parser.parse_args()
    if args.data:
        recorded(args.taskc, args.data)
    if args.seeds:
        with tempfile.TemporaryDirectory() as folder:
            joints(args.taskc, Path(folder), args.seeds)
            bodies(args.taskc, Path(folder), args.seeds)


if __name__ == "__main__":
    main()
