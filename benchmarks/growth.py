#!/usr/bin/env python3
"""Measure how the time and memory of a whole `taskc plan` process grow with the task (on Linux)."""

import argparse
import math
import random
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROBOT = Path(__file__).resolve().parent.parent / "examples/robots/arm7.task"
PARTITION = "object partition = box(size: (50, 4, 35) cm) at pose(xyz: (60, 0, 17.5) cm)\n"
REPEATS = 5


def task(nodes: int = 2) -> str:
    """Go to and fro across the partition."""
    steps = (
        f"    reach {{ arm.jaws.position == (50, {30 * (-1) ** step}, 20) cm }}\n"
        for step in range(nodes)
    )
    return f"task cross {{\n{''.join(steps)}}}\n"


def pebbles(count: int, x: float) -> str:
    """Scatter small boxes over a square metre of floor that begins at `x`."""
    dice = random.Random(0)
    places = (
        (x + dice.random(), dice.uniform(-0.5, 0.5), dice.uniform(0, 0.1)) for _ in range(count)
    )
    return "".join(
        f"object p{index} = box(size: (1, 1, 1) cm) at pose(xyz: {place} m)\n"
        for index, place in enumerate(places)
    )


def ring(triangles: int, folder: Path) -> str:
    """Write an upright torus to stand in for the partition."""
    side = round(math.sqrt(triangles / 2))

    def point(around: int, across: int) -> tuple[float, float, float]:
        u, v = (2 * math.pi * (index % side) / side for index in (around, across))
        radius = 0.15 + 0.04 * math.cos(v)
        return (0.55 + radius * math.cos(u), 0.04 * math.sin(v), 0.2 + radius * math.sin(u))

    faces = (
        struct.pack("<12x9f2x", *point(i, j), *point(*second), *point(*third))
        for i in range(side)
        for j in range(side)
        for second, third in (((i + 1, j + 1), (i + 1, j)), ((i, j + 1), (i + 1, j + 1)))
    )
    (folder / "ring.stl").write_bytes(struct.pack("<80xI", 2 * side**2) + b"".join(faces))
    return 'object ring = mesh("ring.stl")\n'


def measure(taskc: str, file: Path) -> tuple[float, float]:
    """Return the least milliseconds and megabytes of a few runs."""
    command = ["/usr/bin/time", "-f", "%M", taskc, "plan", str(file), "--threads", "1"]
    runs = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        done = subprocess.run([*command, "-o", "/dev/null"], capture_output=True, check=True)
        runs.append((1000 * (time.perf_counter() - began), int(done.stderr.split()[-1]) / 1024))
    return min(run[0] for run in runs), min(run[1] for run in runs)


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default="target/release/taskc", help="the binary")
    taskc = parser.parse_args().taskc
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        series: list[tuple[str, int, Callable[[int], str]]] = [
            ("obstacles in reach", 100, lambda count: PARTITION + pebbles(count, 0.3) + task()),
            ("obstacles out of reach", 100, lambda count: PARTITION + pebbles(count, 5) + task()),
            ("mesh triangles", 10_000, lambda count: ring(count, folder) + task()),
            ("graph nodes", 10, lambda count: PARTITION + task(count)),
        ]
        print("| what grows | n | at n | at 10 n | at 100 n |\n| --- | ---: | ---: | ---: | ---: |")
        for name, least, scene in series:
            cells = [name, f"{least:,}"]
            for factor in (1, 10, 100):
                file = folder / "scene.task"
                file.write_text(f'import "{ROBOT}"\n{scene(least * factor)}', encoding="utf-8")
                cells.append("{:.0f} ms, {:.0f} MB".format(*measure(taskc, file)))
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
