"""A drug's concentration in the blood, for a tablet every eight hours.

Sinodal writes a line such as
    {"parameters": {"absorption": 1.2, ...}, "seed": 7, "times": [0.5, 1.0, ...]}
and this answers with a line such as
    {"concentration": [1.9, 2.8, ...]}
"""

import json
import math
import sys


def concentration(time: float, parameters: dict[str, float]) -> float:
    absorption, elimination = parameters["absorption"], parameters["elimination"]
    scale = parameters["dose"] / parameters["volume"] * absorption / (absorption - elimination)
    tablets = math.floor(time / parameters["interval"]) + 1
    ages = (time - tablet * parameters["interval"] for tablet in range(tablets))
    return scale * sum(math.exp(-elimination * age) - math.exp(-absorption * age) for age in ages)


# The loop serves one request, or many with `persistent = true`, which also needs the flush.
for line in sys.stdin:
    request = json.loads(line)
    values = [concentration(time, request["parameters"]) for time in request["times"]]
    print(json.dumps({"concentration": values}), flush=True)
