#!/usr/bin/env python3
"""Write the meshes and the takes of these examples. No person was recorded.

A take passes through a few poses with the smooth starts and stops of a hand, a slow sway, and a
tracker's noise. Lengths are in centimetres and angles in degrees until they are written.
"""

import itertools
import math
import random
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
RATE = 30
# Standard deviations of the tracker.
NOISE_CM, NOISE_DEG = 0.03, 0.2

# x, y, z, roll, pitch, yaw
Pose = Sequence[float]
# Seconds from the last key, a pose, and how much the hand sways there, from 0 to 1.
Key = tuple[float, Pose, float]


def revolve(name: str, profile: Sequence[tuple[float, float]], sides: int) -> None:
    """Write the solid that a closed profile of radii and heights sweeps about z."""
    turns = [2 * math.pi * side / sides for side in range(sides)]
    rings = [[(r * math.cos(a), r * math.sin(a), z) for a in turns] for r, z in profile]
    write_rings(name, rings)


def write_rings(name: str, rings: Sequence[Sequence[tuple[float, float, float]]]) -> None:
    """Write an OBJ file that joins each ring to the next, and the last to the first."""
    points = list(dict.fromkeys(point for ring in rings for point in ring))
    lines = ["v " + " ".join(f"{value / 100 + 0:.5f}" for value in point) for point in points]
    for low, high in itertools.pairwise([*rings, rings[0]]):
        for a, b in itertools.pairwise([*range(len(low)), 0]):
            for corners in ((low[a], low[b], high[b]), (low[a], high[b], high[a])):
                if len(set(corners)) == len(corners):
                    lines.append("f " + " ".join(str(points.index(it) + 1) for it in corners))
    (HERE / "passage" / name).write_text("\n".join(lines) + "\n")


def ring(name: str, inner: float, outer: float, width: float, sides: int) -> None:
    """Write a ring whose bore takes a cylinder of the radius `inner`."""
    bore, half = inner / math.cos(math.pi / sides), width / 2
    revolve(name, [(bore, -half), (outer, -half), (outer, half), (bore, half)], sides)


def quaternion(angles: Sequence[float]) -> list[float]:
    """Give x, y, z, w for roll, pitch and yaw."""
    (sr, cr), (sp, cp), (sy, cy) = (
        (math.sin(math.radians(angle) / 2), math.cos(math.radians(angle) / 2)) for angle in angles
    )
    return [
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    ]


def motion(keys: Sequence[Key], dice: random.Random) -> list[Pose]:
    """Sample the way through `keys`, with sway."""
    phases = [dice.uniform(0, 2 * math.pi) for _ in range(6)]
    poses: list[Pose] = []
    for (_, old, old_sway), (seconds, new, new_sway) in itertools.pairwise(keys):
        steps = round(seconds * RATE)
        for step in range(steps + 1):
            share = (1 - math.cos(math.pi * step / steps)) / 2
            sway, t = old_sway + (new_sway - old_sway) * share, len(poses) / RATE
            waves = [sway * math.sin((2 + 0.4 * i) * t + phases[i]) for i in range(6)]
            sizes = (1, 1, 1, 5, 5, 5)
            columns = zip(old, new, waves, sizes, strict=True)
            poses.append([a + (b - a) * share + wave * size for a, b, wave, size in columns])
    return poses


def write_take(path: Path, bodies: dict[str, list[Pose]], dice: random.Random) -> None:
    """Write one row for each sample, in metres."""
    parts = ("x", "y", "z", "qx", "qy", "qz", "qw")
    rows = [",".join(["t"] + [f"{body}.{part}" for body in bodies for part in parts])]
    for sample, poses in enumerate(zip(*bodies.values(), strict=True)):
        row = [sample / RATE]
        for pose in poses:
            row += [dice.gauss(value, NOISE_CM) / 100 for value in pose[:3]]
            row += quaternion([dice.gauss(angle, NOISE_DEG) for angle in pose[3:]])
        rows.append(",".join(f"{value:.4f}" for value in row))
    path.write_text("\n".join(rows) + "\n")


PASSAGES: dict[str, list[Key]] = {
    "nut": [
        (0, (45, -20, 0.8, 0, 0, 0), 0),
        (1.0, (47, -15, 14, 0, -25, 0), 1),
        (1.2, (55, 9, 39, 0, -85, 0), 0.6),
        (0.8, (60, 10, 41.8, 0, -90, 0), 0.04),
        (1.0, (64.15, 10, 41.8, 0, -90, 0), 0.02),
    ],
    "wheel": [
        (0, (42, -28, 14, 0, -90, 0), 0),
        (1.2, (44, -20, 30, 0, -90, 0), 1),
        (1.2, (52, 9, 34, 0, -90, 0), 0.5),
        (0.8, (58, 10, 35, 0, -90, 0), 0.04),
        (1.2, (64.2, 10, 35, 0, -90, 0), 0.02),
    ],
    "cup": [
        (0, (72, 10, 35, 0, 0, 0), 0),
        (0.6, (71, 10, 38.6, 0, 0, 0), 0.05),
        (1.0, (54, 10, 38.6, 0, 0, 0), 0.1),
        (1.0, (47, -8, 28, 0, 0, -35), 1),
        (1.2, (42, -35, 0.1, 0, 0, -70), 0),
    ],
}


def serving(number: int) -> None:
    """Lift a mug straight up, swing it out away from the robot, and lower it onto a tray."""
    dice = random.Random(number)
    x0, y0 = dice.uniform(36, 48), dice.uniform(-42, -28)
    x1, y1, turn = dice.uniform(36, 48), dice.uniform(28, 42), dice.uniform(-10, 10)
    bow, spin, seconds = dice.gauss(15, 1), dice.uniform(-60, 60), dice.uniform(3, 4.5)
    mug: list[Pose] = []
    for sample in range(round(seconds * RATE) + 1):
        u = (1 - math.cos(math.pi * sample / round(seconds * RATE))) / 2
        across = (1 - math.cos(math.pi * min(max((u - 0.1) / 0.8, 0), 1))) / 2
        height = 12 * math.sin(math.pi / 2 * min(u / 0.2, (1 - u) / 0.2, 1)) + across
        x = x0 + (x1 - x0) * across + bow * math.sin(math.pi * across)
        lean = 3 * math.sin(math.pi * u) * math.sin(7 * u + number)
        mug.append((x, y0 + (y1 - y0) * across, height, lean, lean / 2, spin * (1 + u)))
    tray: list[Pose] = [(x1, y1, 0, 0, 0, turn)] * len(mug)
    write_take(HERE / "imitation" / f"take_{number}.csv", {"mug": mug, "tray": tray}, dice)


def main() -> None:
    """Write everything again, byte for byte."""
    ring("nut.obj", inner=1, outer=2.1, width=1.6, sides=6)
    ring("tyre.obj", inner=9, outer=14, width=6, sides=16)
    ring("centre.obj", inner=3.2, outer=4.6, width=1.5, sides=16)
    ring("eye.obj", inner=1, outer=2.5, width=1.5, sides=8)
    revolve("cup.obj", [(0, 0), (3, 0), (3.4, 9), (3, 9), (2.7, 0.5), (0, 0.5)], sides=12)
    for name, keys in PASSAGES.items():
        dice = random.Random(name)
        write_take(HERE / "passage" / f"{name}.csv", {name: motion(keys, dice)}, dice)
    for number in range(1, 6):
        serving(number)


if __name__ == "__main__":
    main()
