"""A fire in a square forest. Each hour, each burning tree may light its neighbours, and then burns out.

Sinodal writes a line such as
    {"parameters": {"strikes": 2, "response": "crews", "wind": 0.3, ...}, "seed": 7, "times": [4.0, ...]}
and this answers with a line such as
    {"burnt": [0.05, 0.21, ...]}
"""

import json
import random
import sys
from typing import Any

# The trees that crews put out in an hour.
CREWS = 2


def burnt_by_hour(parameters: dict[str, Any], hours: int, chance: random.Random) -> list[float]:
    width, wind = parameters["width"], parameters["wind"]
    plots = [(east, north) for east in range(width) for north in range(width)]
    trees = [plot for plot in plots if chance.random() < parameters["density"]]
    if parameters["response"] == "firebreak":
        trees = [tree for tree in trees if width // 2 not in tree]
    burning = chance.sample(trees, parameters["strikes"])
    standing = set(trees) - set(burning)
    # The wind blows from the west.
    spread = {(1, 0): 1 + wind, (-1, 0): 1 - wind, (0, 1): 1.0, (0, -1): 1.0}
    shares = []
    for hour in range(hours + 1):
        shares.append(1 - len(standing) / len(trees))
        if parameters["response"] == "crews" and hour > 1:
            burning = chance.sample(burning, max(len(burning) - CREWS, 0))
        lit = []
        for east, north in burning:
            for (eastward, northward), factor in spread.items():
                neighbour = (east + eastward, north + northward)
                if neighbour in standing and chance.random() < factor * parameters["dryness"]:
                    standing.remove(neighbour)
                    lit.append(neighbour)
        burning = lit
    return shares


for line in sys.stdin:
    request = json.loads(line)
    hours = [int(time) for time in request["times"]]
    # All its randomness comes from the seed, so that the run can be repeated.
    shares = burnt_by_hour(request["parameters"], max(hours), random.Random(request["seed"]))
    print(json.dumps({"burnt": [shares[hour] for hour in hours]}), flush=True)
