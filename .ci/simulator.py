"""A slow simulator for the check on Slurm.

Told to stop, it prints what it has so far, which is a wrong value. It needs a module that the node
`broken` lacks, and fails everywhere at one row in 25. With QUICK set, it does not wait.
"""

import json
import os
import signal
import sys
import time

SECONDS = 0 if "QUICK" in os.environ else 2


def stop_early(*_: object) -> None:
    with open(os.environ["STOPPED"], "a") as log:
        print(request["index"], file=log)
    print(json.dumps({"y": -1}))
    sys.exit(0)


request = json.loads(sys.stdin.readline())
if os.environ.get("SLURMD_NODENAME") == "broken":
    sys.exit("ModuleNotFoundError: No module named 'flopy'")
if request["index"] % 25 == 7:
    sys.exit("singular matrix")
signal.signal(signal.SIGTERM, stop_early)
time.sleep(SECONDS)
print(json.dumps({"y": 2 * request["parameters"]["a"]}))
