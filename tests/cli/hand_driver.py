"""A driver that does not say what is held. Its argument says what its sensors show."""

import json
import sys

how, hello = sys.argv[1], json.loads(input())
start = [hello["world"]["joints"][joint["index"]]["start"] for joint in hello["joints"]]
traits = {"deadline": 30, "real_time": False}
print(json.dumps({"type": "hello", "format": "taskc-driver", "version": 1, **traits}))


def answer(tick, q, speed):
    # The first joint presses on something stiff that also resists its speed.
    force = max(0, 1e5 * (start[0] - q[0]) - 4000 * speed)
    loads = {name: {"force": [0, 0, force], "moment": [0, 0, 0]} for name in hello["sensors"]}
    block = {"block": {"xyz": [0.45, 0.3, 0.02], "quat": [0, 0, 0, 1]}}
    seen = {"objects": block} if how == "left" else {}
    print(json.dumps({"type": "state", "tick": tick, "q": q, "loads": loads, **seen}), flush=True)


answer(0, start, 0)
shortfall, is_gripping = 0, False
for message in map(json.loads, sys.stdin):
    if message["type"] == "stop":
        break
    q, is_closed = message["q"], any(event["kind"] == "close" for event in message["events"])
    is_gripping = is_closed or is_gripping and message["v"][-1] <= 0
    shortfall = min(0.015, shortfall + 2e-4) if is_gripping else max(0, shortfall - 2e-4)
    answer(message["tick"], [*q[:-1], q[-1] - shortfall * (how == "empty")], message["v"][0])
