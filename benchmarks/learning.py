#!/usr/bin/env python3
"""Measure `taskc learn demos` on recorded takes: what passes, what plans, its cost (on Linux).

DEMOS has the folders `cairo_cclfd`, `dlr_ring_transfer` and `robotasks9`: see docs/learning.md.
ROBOTS has the vendors' packages `moveit_resources_panda_description` and `ur_description`.
"""

import argparse
import csv
import json
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

SPLITS = 20
SEEDS = 10
REPEATS = 3

# Each has a frame `grip` with the axes of the recorded hand: z forwards, and x up at the start.
ARMS = {
    "Panda": """robot arm = urdf("package://moveit_resources_panda_description/urdf/panda.urdf") {
        moves: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6,
            panda_joint7]
        start: [0, -45, 0, -135, 0, 90, 45] deg
        acceleration: 5 rad/s^2
        frame grip = pose(xyz: (0, 0, 10) cm) at panda_hand
    }""",
    "UR5e": """robot arm = urdf("package://ur_description/expanded/ur5e.urdf") {
        start: [0, -90, 90, -90, -90, 0] deg
        acceleration: 5 rad/s^2
        frame grip = pose(xyz: (0, 0, 10) cm) at tool0
    }""",
}
# The wall stands across the straight way from where the cup is taken to the plate.
KITCHEN = """
import "pour.task"
object table = box(size: (60, 120, 4) cm) at pose(xyz: (60, 0, -2) cm)
object wall = box(size: (35, 4, 40) cm) at pose(xyz: (62, 0, 20) cm)
object plate = cylinder(radius: 10 cm, length: 2 cm) at pose(xyz: (60, -30, 1) cm)
object cup = cylinder(radius: 3 cm, length: 9 cm) at pose(xyz: (0, 0, 5) cm, rpy: (0, 90, 0) deg)
    at arm.grip
task main {
    reach filled { arm.grip.position == (55, 30, 20) cm; cup.z == world.z }
    do pour(arm.grip, target: pose(xyz: (0, 0, 22) cm) at plate)
}
"""


@dataclass
class Taskc:
    """The binary, run in a scratch folder."""

    binary: Path
    folder: Path

    def run(self, *arguments: str | Path) -> subprocess.CompletedProcess[bytes]:
        """Run a command, which may find no plan or reject a take, but must not fail otherwise."""
        command = [self.binary, *arguments]
        done = subprocess.run(command, capture_output=True, cwd=self.folder, check=False)
        if done.returncode not in {0, 3}:
            raise SystemExit(done.stderr.decode())
        return done

    def learn(self, takes: Sequence[Path]) -> int:
        """Write `pour.task`, and count its lines."""
        self.run("learn", "demos", *takes, "-o", "pour.task")
        return len((self.folder / "pour.task").read_text(encoding="utf-8").splitlines())

    def accepts(self, takes: Sequence[Path]) -> int:
        """Count the takes that satisfy `pour.task`."""
        return sum(self.run("verify", "pour.task", take).returncode == 0 for take in takes)


def cup_pour(taskc: Taskc, good: list[Path], poor: list[Path], robots: Path) -> None:
    """Learn from 20 good takes, judge the rest, and plan."""
    dice, results = random.Random(0), []
    for order in [dice.sample(good, len(good)) for _ in range(SPLITS)] + [good]:
        results.append((taskc.learn(order[:20]), taskc.accepts(order[20:]), taskc.accepts(poor)))
    print("cup_pour, first 20 takes: {} lines, {} of 8 good and {} poor pass".format(*results[-1]))
    lines, passed, wrong = zip(*results[:-1], strict=True)
    print(f"  {SPLITS} random splits: {min(lines)} to {max(lines)} lines, {sum(wrong)} poor pass,")
    print(f"  good takes that pass, of 8: {sorted(passed)}")
    for name, arm in ARMS.items():
        (taskc.folder / "cell.task").write_text(arm + KITCHEN, encoding="utf-8")
        times = []
        for seed in range(SEEDS):
            began = time.perf_counter()
            done = taskc.run("plan", "cell.task", "--package-path", robots, "--seed", str(seed))
            times += [time.perf_counter() - began] * (done.returncode == 0)
        median = statistics.median(times or [0])
        print(f"  {name}: {len(times)} of {SEEDS} plan, median {median:.2f} s")


def placed(pose: Sequence[float], point: Any) -> Any:  # noqa: ANN401
    """Map a point by x, y, z, qx, qy, qz, qw."""
    axis, w = np.array(pose[3:6]), pose[6]
    return np.array(pose[:3]) + point + 2 * np.cross(axis, np.cross(axis, point) + w * point)


def ring(taskc: Taskc, folder: Path) -> None:
    """Predict each take's end from the other three, as the middle of the last goal."""
    takes = sorted(folder.glob("demo_*.csv"))
    with (folder / "frames.csv").open(encoding="utf-8") as table:
        frames = {(row[0], row[1]): row[2:] for row in csv.reader(table)}
    for index, take in enumerate(takes):
        lines = taskc.learn([other for other in takes if other != take])
        graph = json.loads(taskc.run("export", "pour.task", "--task", "pour").stdout)["graph"]
        goal = graph["nodes"][-1]["constraints"][0]["condition"]["in"]
        at, region = goal["at"], goal["region"]
        ranges = region.get("box") or [[0, 0], [0, 0], region.get("cylinder", {}).get("z", [0, 0])]
        name = at.get("frame") or at["mixed"]["origin"]["frame"]
        pose = [float(cell) for cell in frames[str(index), name]]
        middle = np.mean(ranges, axis=1) + at.get("xyz", 0.0)
        predicted = placed(pose if "frame" in at else [*pose[:3], 0, 0, 0, 1], middle)
        miss = np.linalg.norm(predicted - np.loadtxt(take, delimiter=",", skiprows=1)[-1, 1:4])
        radius = next((region[shape]["radius"][1] for shape in region if shape != "box"), 0.0)
        reach = np.linalg.norm(np.ptp(ranges, axis=1) / 2) + radius
        verdict = "passes" if taskc.accepts([take]) else "is rejected"
        print(f"ring without take {index}: {lines} lines, the goal follows {name},", end=" ")
        print(f"the end is {100 * miss:.1f} cm off its middle,", end=" ")
        print(f"its edge is up to {100 * reach:.1f} cm from that, the take {verdict}")


def others(taskc: Taskc, folder: Path) -> None:
    """Leave each take out in turn, and try the strategy on the other tasks' takes."""
    tasks = {
        task.name: sorted(task.glob("*.csv")) for task in sorted(folder.iterdir()) if task.is_dir()
    }
    for name, takes in tasks.items():
        passed = 0
        for take in takes:
            taskc.learn([other for other in takes if other != take])
            passed += taskc.accepts([take])
        foreign = [take for other, its in tasks.items() if other != name for take in its]
        print(
            f"{name}: {taskc.learn(takes)} lines, {passed} of {len(takes)} pass when left out,",
            end=" ",
        )
        print(f"{taskc.accepts(foreign)} of {len(foreign)} takes of other tasks pass")


def denser(take: Path, folder: Path) -> Path:
    """Write the take with ten times as many rows."""
    rows = np.loadtxt(take, delimiter=",", skiprows=1, usecols=range(8))
    flips = np.cumprod(np.sign(np.sum(rows[1:, 4:] * rows[:-1, 4:], axis=1)))
    rows[1:, 4:] *= flips[:, np.newaxis]
    places = np.arange(10 * len(rows)) / 10
    dense = np.column_stack([np.interp(places, np.arange(len(rows)), column) for column in rows.T])
    np.savetxt(folder / take.name, dense, "%.6f", ",", header="t,x,y,z,qx,qy,qz,qw", comments="")
    return folder / take.name


def growth(taskc: Taskc, takes: list[Path]) -> None:
    """Print the least time and memory of a few whole processes."""
    for name, files in {
        "20 takes": takes,
        "10 times the takes": takes * 10,
        "10 times the rows": [denser(take, taskc.folder) for take in takes],
    }.items():
        command: list[str | Path] = [
            "/usr/bin/time",
            "-f",
            "%M",
            taskc.binary,
            "learn",
            "demos",
            *files,
        ]
        runs = []
        for _ in range(REPEATS):
            began = time.perf_counter()
            done = subprocess.run(command, capture_output=True, check=True, cwd=taskc.folder)
            runs.append((time.perf_counter() - began, int(done.stderr.split()[-1]) / 1024))
        print("{}: {:.2f} s, {:.0f} MB".format(name, *map(min, zip(*runs, strict=True))))


def main() -> None:
    """Print each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demos", type=Path, metavar="DEMOS")
    parser.add_argument("robots", type=Path, metavar="ROBOTS")
    parser.add_argument("--taskc", type=Path, default="target/release/taskc", help="the binary")
    args = parser.parse_args()
    demos = args.demos.resolve()
    pour = demos / "cairo_cclfd/cup_pour"
    good = sorted(pour.glob("good/*.csv"), key=lambda take: (len(take.name), take.name))
    with tempfile.TemporaryDirectory() as temporary:
        taskc = Taskc(args.taskc.resolve(), Path(temporary))
        cup_pour(taskc, good, sorted(pour.glob("poor/*.csv")), args.robots.resolve())
        ring(taskc, demos / "dlr_ring_transfer")
        others(taskc, demos / "robotasks9")
        growth(taskc, good[:20])


if __name__ == "__main__":
    main()
