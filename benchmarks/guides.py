#!/usr/bin/env python3
"""Run the four learners of docs/guides.md on the examples, and plan with and without their guides.

Everything is learned afresh, in a temporary copy of the examples. Times are of solved runs.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from strategies import ROOT, Row, bench, table_line

# The moving object, which also names its files; the reference; the strategy; and the task.
PASSAGES = [
    ("nut", "hub.stud", "fit_nut", "fit"),
    ("wheel", "hub", "hang_wheel", "hang"),
    ("cup", "shelf", "fetch_cup", "fetch"),
]
# Heuristics are learned from seeds that no row is measured with.
TRAINING_SEED = 1_000_000


def run(taskc: str, folder: Path, *arguments: str) -> str:
    """Give a command's output. How long a learner took is printed."""
    began = time.perf_counter()
    done = subprocess.run(
        [taskc, *arguments], cwd=folder, capture_output=True, encoding="utf-8", check=False
    )
    if done.returncode != 0:
        sys.exit(f"taskc {' '.join(arguments)} exited with {done.returncode}\n{done.stderr}")
    if arguments[0] == "learn":
        print(f"{time.perf_counter() - began:.2f} s: {' '.join(arguments[:3])}", file=sys.stderr)
    return done.stdout


def strip(graph: dict[str, Any], *, with_constraints: bool) -> None:
    """Take the guides out of an IR graph, and perhaps the constraints of their arcs too."""
    for arc in graph["arcs"]:
        if arc.pop("guides", None) and with_constraints:
            arc["constraints"] = []
        if isinstance(arc["action"], dict) and "call" in arc["action"]:
            strip(arc["action"]["call"]["graph"], with_constraints=with_constraints)


def passage_rows(taskc: str, folder: Path) -> Iterator[Row]:
    """Each task as learned, without its guides, and without its pose constraint too."""
    for name, reference, strategy, task in PASSAGES:
        flags = f"--scene {name}_scene.task --object {name} --reference {reference}"
        run(taskc, folder, *f"learn passage {name}.csv {flags} -o {strategy}.task --force".split())
        yield Row(f"{name}: guides and pose constraint", task, [folder / f"{name}.task"])
        for label, with_constraints in (("pose constraint only", False), ("neither", True)):
            program = json.loads(run(taskc, folder, "build", f"{name}.task"))
            strip(program["tasks"][0]["graph"], with_constraints=with_constraints)
            file = folder / f"{name} {label}.json"
            file.write_text(json.dumps(program), encoding="utf-8")
            yield Row(f"{name}: {label}", task, [file])


def crate_rows(taskc: str, folder: Path) -> Iterator[Row]:
    """The crate task as written, with heuristics, and with its goal tightened as well."""
    yield Row("crate", "pack", [folder / "crate.task"])
    for name, flag in (("heuristics", ""), ("tightened", "--tighten")):
        command = f"learn heuristics crate.task --seed {TRAINING_SEED} {flag} -o {name}.task"
        run(taskc, folder, *command.split())
        yield Row(f"crate: {name}", "pack", [folder / f"{name}.task"])


def imitation_rows(taskc: str, folder: Path) -> Iterator[Row]:
    """The learned path in the open, past a vase, and past a U."""
    takes = sorted(take.name for take in folder.glob("take_*.csv"))
    run(taskc, folder, "learn", "path", *takes, "-o", "serve.task", "--force")
    for scene in ("open", "vase", "trap"):
        yield Row(f"imitation: {scene}", "main", [folder / f"{scene}.task"])


def repair(taskc: str, folder: Path, seed: int) -> bool:
    """Say whether robot tests drop exactly the positions that are tied to the fridge's cabinet."""
    scenes = sorted(scene.name for scene in folder.glob("door_*.task"))
    repaired = run(taskc, folder, "learn", "tests", "stow.task", *scenes, "--seed", str(seed))
    lines = [line.strip() for line in (folder / "stow.task").read_text("utf-8").splitlines()]
    accidents = [line for line in lines if ".position" in line and "at fridge" in line]
    return accidents == [line for line in lines if line and f"// {line}" in repaired]


def main() -> None:
    """Print the table, and the learners' times to standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default=str(ROOT / "target/release/taskc"), help="the binary")
    parser.add_argument("--seeds", type=int, default=50, help="seeds a row (default: 50)")
    parser.add_argument("--repairs", type=int, default=5, help="fridge repairs (default: 5)")
    parser.add_argument("--timeout", default="10s", help="time limit of a run (default: 10s)")
    args = parser.parse_args()
    if args.seeds < 1 or (found := shutil.which(args.taskc)) is None:
        parser.error("at least one seed is needed, and a binary: `cargo build --release`")
    taskc = str(Path(found).resolve())
    with tempfile.TemporaryDirectory() as temporary:
        examples = Path(shutil.copytree(ROOT / "examples", Path(temporary) / "examples"))
        learning = examples / "learning"
        rows = [
            *passage_rows(taskc, learning / "passage"),
            *crate_rows(taskc, examples),
            *imitation_rows(taskc, learning / "imitation"),
        ]
        print("| task | runs | solved % | median ms | 95th percentile ms | median motion s |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        for row in rows:
            runs = [bench(taskc, row, seed, args.timeout) for seed in range(args.seeds)]
            print(table_line(row.name, runs), flush=True)
        right = sum(repair(taskc, learning / "fridge", seed) for seed in range(args.repairs))
        print(f"\nfridge: the true strategy ranks first in {right} of {args.repairs} repairs")


if __name__ == "__main__":
    main()
