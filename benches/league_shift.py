"""Prints a recorded Drive stream under the League of Robot Runners' rules, for `clearway train --requests`.

Robots move in lockstep and take a step to turn. Each task is one drawn cell, and names its robot.
"""

import argparse
import json
import random
from pathlib import Path

from floor import Floor

TASKS = 20_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("fingerprint", help="as `clearway inspect MAP` prints it")
    options = parser.parse_args()
    floor, draw = Floor(options.map), random.Random(0)
    places = [{"cell": {"x": x, "y": y}} for x, y in sorted(floor.free)]
    robot = {"id": "robot", "start": places[0], "heading": 0}
    problem = {"mapId": floor.map_id, "agents": [robot], "body": {"turnRate": 90}}
    tasks = [
        {"id": str(number), "agentId": "robot", "stops": [{"location": draw.choice(places)}]}
        for number in range(TASKS)
    ]
    print(json.dumps({"format": "clearway-requests", "format_version": 2}))
    for drive in ({"problem": problem, "options": {"lockstep": True}}, {"tasks": tasks}):
        print(json.dumps({"map_fingerprint": options.fingerprint, "drive": drive}))


if __name__ == "__main__":
    main()
