#!/usr/bin/env python3
"""Measure how often and how fast taskc plans the examples, and print a Markdown table.

Besides each example task, it runs the three pouring grids of Jäkel's thesis (section 5.2.2)
and the fridge task over a range of door angles. Those scenes are made from the examples, in a
temporary folder. Each run of a row has a seed of its own, and its scenes take turns equally
often. Times are of solved runs.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Places on the table, in centimetres. The left arm, which takes the bottle, stands at y = 40.
GRID = list(itertools.product((35, 50, 65), (-18, 0, 18)))
LARGE_OBSTACLE = (12, 12, 30)
SMALL_OBSTACLE = (8, 8, 18)
# Degrees, over the hinge's whole range.
DOOR_ANGLES = range(0, 131, 10)


@dataclass(frozen=True)
class Row:
    """One task, planned in each of some scenes."""

    name: str
    task: str
    scenes: Sequence[Path]


@dataclass(frozen=True)
class Solved:
    """A run that gave a verified plan."""

    milliseconds: float
    motion_seconds: float


@dataclass(frozen=True)
class Failed:
    """A run that gave a diagnostic."""

    scene: str
    seed: int
    diagnostic: str


def redeclare(source: str, name: str, lines: str) -> str:
    """Replace the one-line declaration that begins with `name`."""
    changed, count = re.subn(rf"^{name} = .*$", lines, source, flags=re.MULTILINE)
    if count != 1:
        sys.exit(f"expected the example to declare `{name}` once, found it {count} times")
    return changed


def obstacle(name: str, size: tuple[int, int, int], place: tuple[int, int]) -> str:
    """Declare a box that stands on the table."""
    return f"object {name} = box(size: {size} cm) at pose(xyz: {(*place, size[2] / 2)} cm)"


def label(name: str, place: tuple[int, int]) -> str:
    """Name a thing and its place, as part of a file name."""
    return f"{name}({place[0]},{place[1]})"


def example_rows(folder: Path) -> Iterator[Row]:
    """Yield a row for each task of each example."""
    for path in sorted(folder.glob("*.task")):
        source = path.read_text(encoding="utf-8")
        for task in re.findall(r"^task (\w+)", source, flags=re.MULTILINE):
            yield Row(f"{path.stem}: {task}", task, [path])


def generated_rows(folder: Path) -> Iterator[Row]:
    """Write variants beside the examples in `folder`, and yield their rows."""

    def row(name: str, task: str, sources: dict[str, str]) -> Row:
        paths = [folder / f"{stem}.task" for stem in sources]
        for path, source in zip(paths, sources.values(), strict=True):
            path.write_text(source, encoding="utf-8")
        return Row(name, task, paths)

    pouring = (folder / "pour_two_arms.task").read_text(encoding="utf-8")
    fridge = (folder / "fridge.task").read_text(encoding="utf-8")

    def among(*obstacles: str) -> str:
        return redeclare(pouring, "object cereals", "\n".join(obstacles))

    def standing(cup: tuple[int, int], bottle: tuple[int, int]) -> str:
        source = among()
        for name, place in (("frame cup_place", cup), ("frame bottle_place", bottle)):
            source = redeclare(source, name, f"{name} = pose(xyz: {(*place, 0)} cm)")
        return source

    pairs = list(itertools.permutations(GRID, 2))
    vessels = {f"{label('cup', a)} {label('bottle', b)}": standing(a, b) for a, b in pairs}
    one = {label("large", a): among(obstacle("large", LARGE_OBSTACLE, a)) for a in GRID}
    two = {
        f"{label('large', a)} {label('small', b)}": among(
            obstacle("large", LARGE_OBSTACLE, a), obstacle("small", SMALL_OBSTACLE, b)
        )
        for a, b in pairs
    }
    doors = {
        f"door({angle})": redeclare(fridge, "let door_angle", f"let door_angle = {angle} deg")
        for angle in DOOR_ANGLES
    }
    yield row("pouring grid: cup and bottle", "serve", vessels)
    yield row("pouring grid: one obstacle", "serve", one)
    yield row("pouring grid: two obstacles", "serve", two)
    yield row(f"fridge sweep: {DOOR_ANGLES[0]} to {DOOR_ANGLES[-1]} deg", "stow", doors)


def bench(taskc: str, row: Row, seed: int, timeout: str) -> Solved | Failed:
    """Plan the scene whose turn it is."""
    scene = row.scenes[seed % len(row.scenes)]
    options = ["--json", "--task", row.task, "--seed", str(seed), "--timeout", timeout]
    command = [taskc, "bench", *options, str(scene)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    # Status 3 means that it was not solved, which is a result like any other.
    if done.returncode not in (0, 3):
        sys.exit(f"{row.name}, seed {seed}: taskc exited with {done.returncode}\n{done.stderr}")
    result = json.loads(done.stdout)
    if result["solved"]:
        return Solved(result["total_us"] / 1000, result["duration"])
    return Failed(scene.stem, seed, f"{result['code']} {result['message']}")


def table_line(name: str, runs: Sequence[Solved | Failed]) -> str:
    """Sum up a row's runs. The percentile is by nearest rank."""
    solved = [run for run in runs if isinstance(run, Solved)]
    figures = ["-", "-", "-"]
    if solved:
        times = sorted(run.milliseconds for run in solved)
        figures = [
            f"{statistics.median(times):.1f}",
            f"{times[math.ceil(0.95 * len(times)) - 1]:.1f}",
            f"{statistics.median(run.motion_seconds for run in solved):.1f}",
        ]
    cells = [name, str(len(runs)), f"{100 * len(solved) / len(runs):.1f}", *figures]
    return f"| {' | '.join(cells)} |"


def failure_lines(row: Row, runs: Sequence[Solved | Failed]) -> Iterator[str]:
    """List each scene that failed, with its most frequent diagnostic."""
    seeds = len(runs) // len(row.scenes)
    for scene in row.scenes:
        failed = [run for run in runs if isinstance(run, Failed) and run.scene == scene.stem]
        if failed:
            diagnostic = Counter(run.diagnostic for run in failed).most_common(1)[0][0]
            seed = next(run.seed for run in failed if run.diagnostic == diagnostic)
            # One seed that succeeds proves a scene solvable. None succeeding proves nothing.
            verdict = "solvable" if len(failed) < seeds else "never solved"
            cells = [row.name, scene.stem, f"{len(failed)} of {seeds}", verdict]
            yield f"| {' | '.join(cells)} | {diagnostic} (seed {seed}) |"


def arguments() -> argparse.Namespace:
    """Read and check the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default=str(ROOT / "target/release/taskc"), help="the binary")
    parser.add_argument("--seeds", type=int, default=100, help="at least, a row (default: 100)")
    parser.add_argument("--timeout", default="10s", help="time limit of a run (default: 10s)")
    parser.add_argument("--only", default="", metavar="TEXT", help="rows with TEXT in their name")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="copy the scenes to this folder")
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("at least one seed is needed")
    if shutil.which(args.taskc) is None:
        parser.error(f"cannot run {args.taskc}: use `cargo build --release`, or give --taskc")
    return args


def main() -> None:
    """Print the table, a row at a time, and then the failures."""
    args = arguments()
    failures: list[str] = []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(shutil.copytree(ROOT / "examples", Path(temporary) / "examples"))
        rows = [*example_rows(folder), *generated_rows(folder)]
        rows = [row for row in rows if args.only in row.name]
        if not rows:
            sys.exit(f"no row has `{args.only}` in its name")
        if args.keep:
            shutil.copytree(folder, args.keep, dirs_exist_ok=True)

        print("| task | runs | solved % | median ms | 95th percentile ms | median motion s |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        for row in rows:
            seeds = math.ceil(args.seeds / len(row.scenes)) * len(row.scenes)
            runs = [bench(args.taskc, row, seed, args.timeout) for seed in range(seeds)]
            print(table_line(row.name, runs), flush=True)
            failures += failure_lines(row, runs)

    if failures:
        print("\n| task | scene (cm, deg) | failed | verdict | most frequent diagnostic |")
        print("| --- | --- | ---: | --- | --- |")
        print("\n".join(failures))


if __name__ == "__main__":
    main()
