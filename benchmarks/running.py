#!/usr/bin/env python3
"""Measure `taskc run`: CR-EST on the five two-arm benchmarks, and runs that are disturbed.

The control step is timed by `cargo bench -p taskc-reactive`.
"""

import argparse
import collections
import json
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "running"
BENCHMARKS = ["open_table", "low_wall", "wide_gap", "narrow_gap", "conveyor"]
# An overlap that is deeper than this, in metres, is a collision. Noise in a pose presses less.
TOUCH = 1e-3
VISITOR = "object visitor = sphere(radius: 8 cm) at pose(xyz: (130, -30, 35) cm)\n"
UPSETS = {
    "shove": "shove({arm}.joint1, by: -15..15 deg, after: 0.2..3 s), "
    "shove({arm}.joint4, by: -15..15 deg, after: 0.2..3 s)",
    "shift": "shift({item}, x: -5..5 cm, y: -5..5 cm, turn: -30..30 deg, after: 0..0.6 s)",
    "drop": "drop({item}, after: 0..2.5 s)",
    "intruder": "intrude(visitor, x: -90..-70 cm, speed: 0.3..0.6 m/s, "
    "after: 0..1 s, stays: 1..3 s)",
    "noise": "noise({item}, by: 0.5 mm, turn: 0.3 deg), shift({item}, x: -1..1 cm, y: -1..1 cm)",
}
# A task that follows trajectories, one that does so with skills, and two with controllers.
SCENES = [
    ("dropped", "undisturbed", "arm", "block", []),
    ("low_wall", "pass_cube", "right", "cube", []),
    ("narrow_gap", "pass_cube", "right", "cube", ["--reactive"]),
    ("conveyor", "pass_cube", "right", "cube", []),
]


def run(taskc: str, file: Path, seed: int, *flags: str) -> dict[str, Any]:
    """Run a task, and give its summary with the code of its error, if it has one."""
    command = [taskc, "run", str(file), "--json", "--seed", str(seed), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    if done.returncode not in (0, 3):
        raise SystemExit(done.stderr)
    said = [json.loads(line) for line in done.stderr.splitlines()]
    errors = [line["code"] for line in said if line["severity"] == "error"]
    return {**json.loads(done.stdout), "error": errors[0] if errors else None}


def planning(taskc: str, examples: Path, seeds: int) -> None:
    """Print how soon CR-EST has its first plan."""
    print("| Benchmark | Solved | Achieved | Median | Slowest | Motion |\n" + "| --- " * 6 + "|")
    for name in BENCHMARKS:
        runs = [run(taskc, examples / f"{name}.task", seed, "--reactive") for seed in range(seeds)]
        times = [it["planning_us"][0] / 1e6 if it["planning_us"] else np.inf for it in runs]
        solved, achieved = np.isfinite(times).sum(), sum(it["achieved"] for it in runs)
        motion = statistics.median(it["duration"] for it in runs)
        figures = f"{statistics.median(times):.2f} s | {max(times):.2f} s | {motion:.1f} s"
        print(f"| `{name}` | {solved} of {seeds} | {achieved} | {figures} |", flush=True)


def breaks_limits(world: dict[str, Any], record: dict[str, Any]) -> bool:
    """Tell whether a set point leaves a joint's range, or any of its limits."""
    robots = [robot["name"] for robot in world["robots"]]
    driven = [joint for joint in world["joints"] if "robot" in joint["owner"]]
    by_name = {(robots[joint["owner"]["robot"]], joint["name"]): joint for joint in driven}
    joints = [by_name[joint["robot"], joint["name"]] for joint in record["joints"]]
    t, q, v, a = (np.array(record["trajectory"][key]) for key in "tqva")
    jerk = np.array([joint.get("jerk") or np.inf for joint in joints])
    low, high = np.array([joint["range"] for joint in joints]).T
    velocity, acceleration = (
        np.array([it[key] for it in joints]) for key in ("velocity", "acceleration")
    )
    # A pushed joint has no sample between two periods that means anything.
    on_grid = np.abs(t * 200 - np.round(t * 200)) < 1e-6
    t, q, v, a = t[on_grid], q[on_grid], v[on_grid], a[on_grid]
    strain = np.abs(np.diff(v, axis=0)) / np.diff(t)[:, None] / acceleration
    strain = np.maximum(strain, np.abs(np.diff(a, axis=0)) / np.diff(t)[:, None] / jerk)
    is_outside = ((q < low - 1e-5) | (q > high + 1e-5)).any()
    return bool(is_outside or (np.abs(v) > 1.001 * velocity).any() or (strain > 1.01).any())


def disturbed(taskc: str, examples: Path, count: int, folder: Path) -> None:
    """Print how runs end that are disturbed. A run in which nothing took place is drawn again."""
    totals: collections.Counter[str] = collections.Counter()
    cases = [(scene, upset) for scene in SCENES for upset in UPSETS]
    for number, ((name, task, arm, item, flags), upset) in enumerate((cases * count)[:count]):
        text = (examples / f"{name}.task").read_text().replace('import "', f'import "{examples}/')
        line = f"task {task} {{\n    disturb {UPSETS[upset].format(arm=arm, item=item)}"
        file, record = folder / f"{name}_{upset}.task", folder / "run.json"
        file.write_text(text.replace(f"task {task} {{", line) + VISITOR)
        for seed in range(number, number + 20 * count, count):
            it = run(taskc, file, seed, "--task", task, "--rate", "200", "-o", str(record), *flags)
            if it["disturbances"] or not it["achieved"]:
                break
        built = subprocess.run([taskc, "build", str(file)], capture_output=True, check=True)
        outcomes = {
            "disturbed": it["disturbances"] > 0,
            "achieved": it["achieved"],
            "planned again": len(it["planning_us"]) > 1,
            "broke a limit": breaks_limits(
                json.loads(built.stdout)["world"], json.loads(record.read_text())
            ),
            "collided": it["overlap"] > TOUCH,
        }
        totals.update({key: int(value) for key, value in outcomes.items()})
        if not it["achieved"] or outcomes["broke a limit"] or outcomes["collided"]:
            print(f"{name}, {upset}, seed {seed}: {it}, {outcomes}")
    print(f"of {count} runs: " + ", ".join(f"{number} {key}" for key, number in totals.items()))


def with_jerk(limit: float, folder: Path) -> Path:
    """Copy the examples, and give their robots a jerk limit."""
    copy = Path(shutil.copytree(EXAMPLES.parent, folder / "examples", dirs_exist_ok=True))
    for robot in (copy / "robots").glob("*.task"):
        setting = f"jerk: {limit} rad/s^3; acceleration:"
        robot.write_text(robot.read_text().replace("acceleration:", setting))
    return copy / EXAMPLES.name


def main() -> None:
    """Run the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default="target/release/taskc", help="the binary")
    parser.add_argument("--seeds", type=int, default=30, help="for each of the five benchmarks")
    parser.add_argument("--runs", type=int, default=100, help="how many disturbed runs")
    parser.add_argument("--into", type=Path, help="keep the disturbed tasks in this folder")
    parser.add_argument("--jerk", type=float, help="give the arms this limit, in rad/s^3")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        examples = with_jerk(args.jerk, args.into or Path(scratch)) if args.jerk else EXAMPLES
        if args.seeds:
            planning(args.taskc, examples, args.seeds)
        disturbed(args.taskc, examples, args.runs, args.into or Path(scratch))


if __name__ == "__main__":
    main()
