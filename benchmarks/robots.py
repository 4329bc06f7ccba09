#!/usr/bin/env python3
"""Compare taskc's reading of URDF files with Pinocchio's: `pip install pin`.

For random postures of each robot, a task asks that every link be where Pinocchio has it, within
1e-9 m and 1e-9 rad, mimic joints included. It plans only if taskc's kinematics agree.
"""

import argparse
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy
import pinocchio

ROOT = Path(__file__).resolve().parent.parent


def task(urdf: Path, rng: random.Random) -> str:
    """Write a task whose start is a random posture, and whose one node lists all link poses."""
    model, robot = pinocchio.buildModelFromUrdf(str(urdf)), ElementTree.parse(urdf).getroot()
    mimics = {it.get("name"): it.find("mimic") for it in robot.findall("joint")}
    values: dict[str, float] = {}
    starts, q = [], pinocchio.neutral(model)
    for name, joint in list(zip(model.names, model.joints, strict=True))[1:]:
        low, high = model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q]
        if mimics[name] is None:
            values[name] = float(rng.uniform(*((-3, 3) if joint.nq == 2 else (low, high))))
            unit = "m" if joint.shortname().startswith("JointModelP") else "rad"
            starts.append(f'"{name}": {values[name]!r} {unit}')
    for name, joint in list(zip(model.names, model.joints, strict=True))[1:]:
        value = values.get(name, 0.0)
        if (mimic := mimics[name]) is not None:
            factor, offset = float(mimic.get("multiplier", 1)), float(mimic.get("offset", 0))
            value = factor * values.get(mimic.get("joint", ""), 0.0) + offset
        turned = [numpy.cos(value), numpy.sin(value)]
        q[joint.idx_q : joint.idx_q + joint.nq] = turned if joint.nq == 2 else value
    data, lines = model.createData(), []
    pinocchio.framesForwardKinematics(model, data, q)
    for link in (it.get("name", "") for it in robot.findall("link")):
        placed = data.oMf[model.getFrameId(link, pinocchio.FrameType.BODY)]
        pose = [float(value) for value in pinocchio.SE3ToXYZQUAT(placed)]
        wanted = f"pose(xyz: {tuple(pose[:3])} m, quat: {tuple(pose[3:])})"
        lines.append(f'r.link("{link}").pose == {wanted}')
    return (
        f'robot r = urdf("{urdf}") {{ start: joints({", ".join(starts)}) }}\n'
        "allow contact(r, r)\n"
        "task t {\ntolerance: [1e-9 m, 1e-9 rad]\nnode start {\n" + "\n".join(lines) + "\n}\n}\n"
    )


def main() -> None:
    """Print a line for each robot, and exit with 1 if any disagrees."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="URDF")
    parser.add_argument("--taskc", default=str(ROOT / "target/release/taskc"), help="the binary")
    parser.add_argument("--postures", type=int, default=5, help="for each robot (default: 5)")
    args, rng, failed = parser.parse_args(), random.Random(0), False
    with tempfile.TemporaryDirectory() as folder:
        for urdf in args.files:
            verdict, file = "agrees", Path(folder, "main.task")
            for _ in range(args.postures):
                file.write_text(task(urdf.resolve(), rng), encoding="utf-8")
                command = [args.taskc, "plan", str(file)]
                done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
                if done.returncode != 0:
                    verdict, failed = done.stderr[done.stderr.find("error") :], True
            print(f"{urdf.name}: {verdict}")
    sys.exit(failed)


if __name__ == "__main__":
    main()
