#!/usr/bin/env python3
"""A taskc driver for MuJoCo: taskc run FILE --driver "python3 mujoco_driver.py".

It builds its model from the world in taskc's greeting, so it needs no files. Servos pull the
joints towards their set points, and objects are held by friction alone.
"""

import argparse
import json
import sys
import time
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from typing import Any

import mujoco
import numpy as np

Json = dict[str, Any]

PERIOD = 0.005
SUBSTEPS = 5
# The inertia that a geared motor adds, and the servo's stiffness and damping, for arms and jaws.
ARM = (0.5, 20000.0, 300.0)
JAW = (1.0, 10000.0, 150.0)
# How far past its set point a jaw that holds something is driven, in its own unit.
SQUEEZE = 0.004


def text(values: Iterable[float]) -> str:
    """Write numbers as an attribute."""
    return " ".join(map(repr, values))


def placed(pose: Json) -> dict[str, str]:
    """Turn a pose into attributes. MuJoCo's quaternions begin with w."""
    return {"pos": text(pose["xyz"]), "quat": text(np.roll(pose["quat"], 1).tolist())}


def add_part(body: ET.Element, assets: ET.Element, world: Json, part: Json) -> None:
    """Add one solid. MuJoCo takes a mesh as its convex hull."""
    ((kind, shape),) = part["shape"].items()
    geom = ET.SubElement(body, "geom", placed(part["pose"]), type=kind)
    if kind == "mesh":
        vertices = np.array(world["meshes"][shape["mesh"]]["vertices"]) * shape["scale"]
        name = f"mesh{len(assets)}"
        ET.SubElement(assets, "mesh", name=name, vertex=text(vertices.ravel().tolist()))
        geom.set("mesh", name)
    elif kind == "box":
        geom.set("size", text(edge / 2 for edge in shape["size"]))
    else:
        geom.set("size", text([shape["radius"], shape.get("length", 0) / 2]))


def add_joint(root: ET.Element, body: ET.Element, world: Json, motion: Json) -> None:
    """Add a frame's joint, with the servo or the coupling that moves it."""
    joint, name = world["joints"][motion["joint"]], f"joint{motion['joint']}"
    kind, drive = "slide" if joint["kind"] == "prismatic" else "hinge", joint["drive"]
    element = ET.SubElement(body, "joint", name=name, type=kind, axis=text(motion["axis"]))
    if None not in joint["range"] and joint["range"][0] < joint["range"][1]:
        element.set("range", text(joint["range"]))
    if drive == "passive":
        element.set("damping", "0.5")
        return
    armature, stiffness, damping = ARM if drive == "planned" else JAW
    element.set("armature", repr(armature))
    servos = ET.SubElement(root, "actuator")
    ET.SubElement(servos, "position", name=name, joint=name, kp=repr(stiffness), kv=repr(damping))


def build(world: Json, loose: list[str]) -> mujoco.MjModel:
    """Make a body of each frame. The objects named in `loose` move freely."""
    root = ET.Element("mujoco")
    ET.SubElement(root, "compiler", angle="radian", boundmass="0.001", boundinertia="1e-7")
    options = {"integrator": "implicitfast", "cone": "elliptic", "impratio": "20"}
    ET.SubElement(root, "option", options, timestep=repr(PERIOD / SUBSTEPS), noslip_iterations="3")
    contact = {"solref": "0.004 1", "solimp": "0.99 0.999 0.001", "condim": "4"}
    ET.SubElement(ET.SubElement(root, "default"), "geom", contact, density="600", friction="1 0.02")
    assets, bodies = ET.SubElement(root, "asset"), [ET.SubElement(root, "worldbody")]
    for index, frame in enumerate(world["frames"][1:], 1):
        parent = bodies[frame["parent"]]
        bodies.append(ET.SubElement(parent, "body", placed(frame["origin"]), name=f"frame{index}"))
        if frame["name"] not in loose:
            bodies[-1].set("gravcomp", "1")
        if frame["motion"]:
            add_joint(root, bodies[-1], world, frame["motion"])
    for body in world["bodies"]:
        for part in body["parts"]:
            add_part(bodies[body["frame"]], assets, world, part)
    exclusions = ET.SubElement(root, "contact")
    for pair in {tuple(sorted(allowed["bodies"])) for allowed in world["allowed"]}:
        first, second = (f"frame{world['bodies'][body]['frame']}" for body in pair)
        ET.SubElement(exclusions, "exclude", body1=first, body2=second)
    # A free body must hang on the world, so it moves there from where its parents put it.
    fixed = mujoco.MjModel.from_xml_string(ET.tostring(root, encoding="unicode"))
    data = mujoco.MjData(fixed)
    for index, value in enumerate(joint_values(world, {}, 0.0)):
        data.joint(f"joint{index}").qpos = value
    mujoco.mj_forward(fixed, data)
    # Links that overlap from the start, as in a gripper's linkage, would jam it.
    links = {f"frame{body['frame']}" for body in world["bodies"] if "robot" in body["owner"]}
    for touch in {tuple(fixed.geom_bodyid[contact.geom]) for contact in data.contact}:
        first, second = (fixed.body(body).name for body in touch)
        if {first, second} <= links:
            ET.SubElement(exclusions, "exclude", body1=first, body2=second)
    for index in (item["frame"] for item in world["objects"] if item["name"] in loose):
        body, there = bodies[index], data.body(f"frame{index}")
        bodies[world["frames"][index]["parent"]].remove(body)
        bodies[0].append(body)
        body.attrib.update(pos=text(there.xpos.tolist()), quat=text(there.xquat.tolist()))
        ET.SubElement(body, "freejoint")
    return mujoco.MjModel.from_xml_string(ET.tostring(root, encoding="unicode"))


def joint_values(world: Json, commanded: dict[int, float], seconds: float) -> list[float]:
    """Find every joint's set point: also of mimics, and of what moves with time."""
    values = [commanded.get(index, joint["start"]) for index, joint in enumerate(world["joints"])]
    for index, joint in enumerate(world["joints"]):
        drive = joint["drive"] if isinstance(joint["drive"], dict) else {}
        if mimic := drive.get("mimic"):
            values[index] = mimic["factor"] * values[mimic["leader"]] + mimic["offset"]
        if timed := drive.get("timed"):
            values[index] = float(
                np.clip(values[index] + timed["speed"] * seconds, *joint["range"])
            )
    return values


class Robot:
    """The simulation, in taskc's terms."""

    def __init__(self, hello: Json) -> None:
        """Build the world, and put every joint at its start."""
        self.world, self.sensors = hello["world"], hello["sensors"]
        self.driven = [joint["index"] for joint in hello["joints"]]
        self.loose = hello["movable"]
        self.model = build(self.world, self.loose)
        self.data = mujoco.MjData(self.model)
        self.squeezes: dict[int, float] = {}
        self.targets = joint_values(self.world, {}, 0.0)
        for index, value in enumerate(self.targets):
            self.data.joint(f"joint{index}").qpos = value
        mujoco.mj_forward(self.model, self.data)

    def grip(self, event: Json) -> None:
        """Squeeze from `close` until the gripper is commanded to open again."""
        for gripper in self.world["grippers"]:
            for jaw in gripper["jaws"] if event.get("gripper") == gripper["name"] else []:
                sense = np.sign(jaw["closed"] - jaw["open"]) * (event["kind"] == "close")
                self.squeezes[jaw["joint"]] = float(sense * SQUEEZE)

    def step(self, q: list[float]) -> None:
        """Follow the straight way to the next set point for one period."""
        commanded = dict(zip(self.driven, q, strict=True))
        before, self.targets = (
            self.targets,
            joint_values(self.world, commanded, self.data.time + PERIOD),
        )
        for joint, squeeze in self.squeezes.items():
            # The squeeze fades as the jaw opens.
            opened = max(0.0, (before[joint] - self.targets[joint]) * np.sign(squeeze))
            self.squeezes[joint] = float(np.sign(squeeze) * max(0.0, abs(squeeze) - 20 * opened))
            commanded[joint] += self.squeezes[joint]
        ends = joint_values(self.world, commanded, self.data.time + PERIOD)
        joints = [
            int(self.model.actuator(servo).name[len("joint") :]) for servo in range(self.model.nu)
        ]
        way = (np.array(self.targets) - before)[joints]
        lead = self.model.actuator_biasprm[:, 2] / self.model.actuator_biasprm[:, 1] / PERIOD
        for substep in range(1, SUBSTEPS + 1):
            self.data.ctrl[:] = np.array(ends)[joints] + way * (substep / SUBSTEPS - 1 + lead)
            mujoco.mj_step(self.model, self.data)
        mujoco.mj_kinematics(self.model, self.data)

    def load(self, name: str) -> Json:
        """Sum the contact forces on the hand that carries a frame."""
        frames = self.world["frames"]
        frame = wrist = next(index for index, it in enumerate(frames) if it["name"] == name)
        while wrist and self.drive_of(frames[wrist]) != "planned":
            wrist = frames[wrist]["parent"]
        mujoco.mj_rnePostConstraint(self.model, self.data)
        hand, wrench = {self.model.body(f"frame{wrist}").id}, np.zeros(6)
        for body in range(min(hand), self.model.nbody):
            if body in hand or self.model.body_parentid[body] in hand:
                hand.add(body)
                wrench += self.data.cfrc_ext[body]
        centre = self.data.subtree_com[self.model.body_rootid[min(hand)]]
        moment = wrench[:3] + np.cross(centre - self.data.body(f"frame{frame}").xpos, wrench[3:])
        return {"force": wrench[3:].tolist(), "moment": moment.tolist()}

    def drive_of(self, frame: Json) -> object:
        """Tell what moves a frame's joint, if it has one."""
        return frame["motion"] and self.world["joints"][frame["motion"]["joint"]]["drive"]

    def state(self, tick: int) -> Json:
        """Measure the joints, the loose objects and the loads."""
        q = [float(self.data.joint(f"joint{index}").qpos[0]) for index in range(len(self.targets))]
        objects, hinges = {}, {}
        for item in (item for item in self.world["objects"] if item["name"] in self.loose):
            body = self.data.body(f"frame{item['frame']}")
            objects[item["name"]] = {
                "xyz": body.xpos.tolist(),
                "quat": np.roll(body.xquat, -1).tolist(),
            }
        for joint, value in zip(self.world["joints"], q, strict=True):
            if "object" in joint["owner"]:
                hinges[
                    f"{self.world['objects'][joint['owner']['object']]['name']}.{joint['name']}"
                ] = value
        loads = {name: self.load(name) for name in self.sensors}
        measured = {"objects": objects, "object_joints": hinges, "loads": loads}
        return {"type": "state", "tick": tick, "q": [q[index] for index in self.driven], **measured}


def say(message: Json) -> None:
    """Write one line, at once."""
    print(json.dumps(message), flush=True)


def main() -> None:
    """Answer each message of taskc until `stop`."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--real-time", action="store_true", help="keep to the clock, as a robot does"
    )
    parser.add_argument("--final-state", metavar="FILE", help="write the last state here")
    args = parser.parse_args()
    hello = json.loads(sys.stdin.readline())
    if (hello["format"], hello["version"]) != ("taskc-driver", 1):
        say({"type": "fault", "message": "this driver speaks version 1"})
        return
    if hello["world"].get("curves"):
        say({"type": "fault", "message": "this driver has no joints that follow a curve"})
        return
    robot = Robot(hello)
    traits = {"period": PERIOD, "deadline": 5.0, "real_time": args.real_time, "pose_error": 0.003}
    say({"type": "hello", "format": "taskc-driver", "version": 1, **traits})
    say(robot.state(0))
    began = time.monotonic()
    for message in map(json.loads, sys.stdin):
        if message["type"] == "stop":
            for q in message["q"]:
                robot.step(q)
            break
        for event in message["events"]:
            robot.grip(event)
        robot.step(message["q"])
        if args.real_time:
            time.sleep(max(0.0, began + robot.data.time - time.monotonic()))
        say(robot.state(message["tick"]))
    if args.final_state:
        with open(args.final_state, "w", encoding="utf-8") as file:
            json.dump(robot.state(0), file)


if __name__ == "__main__":
    main()
