#!/usr/bin/env python3
"""Measure the planners for goals on the examples in `examples/skills`, and print Markdown tables.

`first` times first plans, `roadmap` times queries on a stored roadmap, and `optimise` follows
the cost over time and plots it.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import re
import resource
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples/skills"
OPTIMISED = (
    ("cube_in_bin", "flipped"),
    ("assembly", "both"),
    ("parcels", "sort"),
)


@dataclass(frozen=True)
class Run:
    """The seconds at which each better plan was found, and its cost. Empty if none was."""

    costs: Sequence[tuple[float, float]]

    def cost_at(self, seconds: float) -> float:
        """The best cost by then, or the first if there was none yet."""
        return min((cost for time, cost in self.costs if time <= seconds), default=self.costs[0][1])


def tasks() -> Iterator[tuple[str, str]]:
    """Yield each example's file and task."""
    for path in sorted(EXAMPLES.glob("*.task")):
        for task in re.findall(r"^task (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE):
            yield path.stem, task


def bench(taskc: str, stem: str, task: str, seed: int, *more: str) -> Run:
    """Plan once, on one thread."""
    file = str(EXAMPLES / f"{stem}.task")
    command = [taskc, "bench", file, "--task", task, "--seed", str(seed), "--json", *more]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    costs = json.loads(done.stdout).get("costs", [])
    return Run([(micros / 1e6, cost) for micros, cost in costs])


def summary(runs: Sequence[Run]) -> str:
    """How many were solved, and the median and the longest time to the first plan."""
    times = [run.costs[0][0] * 1000 for run in runs if run.costs] or [math.nan]
    solved = sum(bool(run.costs) for run in runs)
    return f"{solved} of {len(runs)} | {statistics.median(times):.0f} | {max(times):.0f}"


def first_plans(taskc: str, seeds: int) -> None:
    """From nothing."""
    print("| task | solved | median ms | longest ms |\n| --- | ---: | ---: | ---: |")
    for stem, task in tasks():
        runs = [bench(taskc, stem, task, seed) for seed in range(seeds)]
        print(f"| {stem}: {task} | {summary(runs)} |", flush=True)


def queries(taskc: str, seeds: int) -> None:
    """Each seed makes a roadmap with one cube task, and asks a copy of it for each of the seven."""
    cubes = [(stem, task) for stem, task in tasks() if stem.startswith("cube")]
    runs: dict[tuple[str, str], list[Run]] = {cube: [] for cube in cubes}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(seeds):
            stored, copy = Path(folder, f"{seed}.json"), Path(folder, "copy.json")
            bench(taskc, "cube_on_table", "to_bin_flipped", seed, "--roadmap", str(stored))
            for stem, task in cubes:
                copy.write_bytes(stored.read_bytes())
                runs[stem, task].append(bench(taskc, stem, task, seed + 1, "--roadmap", str(copy)))
    print("| task | solved | median ms | longest ms |\n| --- | ---: | ---: | ---: |")
    for (stem, task), own in runs.items():
        print(f"| {stem}: {task} | {summary(own)} |")


def least_for_parcels() -> float:
    """The shortest motion of `parcels.task`, over both orders and a 1 cm grid of the places."""
    parcels = (
        ((0.2, 0.1), range(31), range(35, 56)),
        ((-0.3, 0.35), range(-50, -19), range(-40, -9)),
    )
    # For each parcel: 6 cm down, 15 mm up, 15 mm down and 6 cm up. The cup waits 10 cm high.
    vertical, least = 2 * (0.06 + 0.015 + 0.015 + 0.06), math.inf
    for (one, *first_area), (two, *second_area) in itertools.permutations(parcels):
        first, second = (
            [(x / 100, y / 100) for x, y in itertools.product(*area)]
            for area in (first_area, second_area)
        )
        via = min(math.dist(one, spot) + math.dist(spot, two) for spot in first)
        last = min(math.dist(two, spot) for spot in second)
        least = min(least, math.dist((0, 0, 0.3), (*one, 0.1)) + via + last + vertical)
    return least


def optimise(taskc: str, seeds: int, seconds: float, plot: Path) -> None:
    """Two runs at a time. The baseline is the tree's first plan, which nothing has optimised."""
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7, 3.6), layout="constrained")
    print(f"| task | the tree's first plan | after {seconds:g} s | less by | highest |")
    print("| --- | ---: | ---: | ---: | ---: |")
    times = [seconds * 10 ** (step / 25 - 2) for step in range(51)]
    for stem, task in OPTIMISED:

        def pair(seed: int, stem: str = stem, task: str = task) -> tuple[Run, Run]:
            longer = bench(taskc, stem, task, seed, "--optimize", f"{seconds}s")
            return bench(taskc, stem, task, seed, "--tree"), longer

        with ThreadPoolExecutor(2) as pool:
            pairs = list(pool.map(pair, range(seeds)))
        before = statistics.mean(plain.costs[0][1] for plain, _ in pairs)
        ends = [longer.cost_at(seconds) for _, longer in pairs]
        after = statistics.mean(ends)
        figures = f"{before:.2f} | {after:.3f} | {1 - after / before:.0%} | {max(ends):.3f}"
        print(f"| {stem}: {task} | {figures} |", flush=True)
        means = [statistics.mean(longer.cost_at(time) for _, longer in pairs) for time in times]
        axes.plot(times, [100 * mean / before for mean in means], label=f"{stem}: {task}")
    print(f"\nThe least that `parcels` can cost is {least_for_parcels():.3f}.")
    axes.set(xscale="log", xlabel="seconds", ylabel="mean cost, % of the tree's first plan")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(plot, dpi=110)


def main() -> None:
    """Run one of the three."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["first", "roadmap", "optimise"])
    parser.add_argument("--taskc", default=str(ROOT / "target/release/taskc"), help="the binary")
    parser.add_argument("--seeds", type=int, default=30, help="seeds a task (default: 30)")
    parser.add_argument("--seconds", type=float, default=10, help="to optimise (default: 10)")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs/costs.png", help="where to draw")
    args = parser.parse_args()
    if args.what == "optimise":
        optimise(args.taskc, args.seeds, args.seconds, args.plot)
    else:
        (first_plans if args.what == "first" else queries)(args.taskc, args.seeds)
    most = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"\nNo run used more than {most:.0f} MB.")


if __name__ == "__main__":
    main()
