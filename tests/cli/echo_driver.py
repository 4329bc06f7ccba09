"""A driver whose joints are where they are told. It misbehaves as and when its arguments say."""

import json
import os
import signal
import sys
import time

how, when = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 60
hello = json.loads(input())
version, is_real = 2 if how == "version" else 1, how == "real"
deadline = 0.3 if how == "late" else 30
traits = {"deadline": deadline, "real_time": is_real, "period": 0.01}
print(json.dumps({"type": "hello", "format": "taskc-driver", "version": version, **traits}))


def state(tick, q):
    load = {"force": [500 if tick >= when else 0, 0, 0], "moment": [0, 0, 0]}
    return json.dumps({"type": "state", "tick": tick, "q": q, "loads": dict.fromkeys(hello["sensors"], load)})


print(state(0, [0.1, -0.5, 0][: len(hello["joints"])]), flush=True)
with open("heard.jsonl", "w", encoding="utf-8") as heard:
    for line in sys.stdin:
        message = json.loads(line)
        print(line, end="", file=heard, flush=True)
        if message["type"] == "stop":
            break
        answer = state(message["tick"], message["q"])
        if how == "shut":
            answer = state(message["tick"], [*message["q"][:2], 0])
        elif message["tick"] == when:
            if how == "late":
                time.sleep(0.6)
            elif how == "dead":
                sys.exit(7)
            elif how.startswith("SIG"):
                os.kill(os.getppid(), getattr(signal, how))
                time.sleep(0.1)
            answer = {
                "garbled": answer[:20],
                "jump": state(when, [0.9, 0]),
                "short": state(when, [0.9]),
                "fault": json.dumps({"type": "fault", "message": "motor hot"}),
            }.get(how, answer)
        print(answer, flush=True)
if how == "linger":
    time.sleep(60)
    os.mkdir("survived")
