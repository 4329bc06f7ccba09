"""A driver whose joints are where they are told. It misbehaves as its argument says."""

import json
import os
import signal
import sys
import time

how = sys.argv[1]
hello = json.loads(input())
version, is_real = 2 if how == "version" else 1, how == "real"
deadline = 0.3 if how == "late" else 30
traits = {"deadline": deadline, "real_time": is_real, "period": 0.01}
print(json.dumps({"type": "hello", "format": "taskc-driver", "version": version, **traits}))
print(json.dumps({"type": "state", "tick": 0, "q": [0.1, -0.5]}), flush=True)
with open("heard.jsonl", "w", encoding="utf-8") as heard:
    for line in sys.stdin:
        message = json.loads(line)
        print(line, end="", file=heard, flush=True)
        if message["type"] == "stop":
            break
        answer = json.dumps({"type": "state", "tick": message["tick"], "q": message["q"]})
        if message["tick"] == 60:
            if how == "late":
                time.sleep(0.6)
            elif how == "dead":
                sys.exit(7)
            elif how == "interrupt":
                os.kill(os.getppid(), signal.SIGINT)
                time.sleep(0.1)
            answer = {
                "garbled": answer[:20],
                "jump": json.dumps({"type": "state", "tick": 60, "q": [0.9, 0]}),
                "short": json.dumps({"type": "state", "tick": 60, "q": [0.9]}),
                "fault": json.dumps({"type": "fault", "message": "motor hot"}),
            }.get(how, answer)
        print(answer, flush=True)
