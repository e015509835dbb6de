"""Prints the tasks an hour of robots with mass through `clearway control`, beside what `simulate` predicts.

    python benches/control.py target/release/clearway site.lif.json --robots 12,18 --vehicle-type amr

The site is a LIF file with straight lanes. The robots speak VDA 5050 2.0 through a real broker, and give
their size and motion in factsheets. With --lapse, all speeds are raised and all times cut by that factor,
the site's speed limits too. The figures are for the site's own time. It needs Mosquitto and paho-mqtt.
"""

import argparse
import csv
import json
import math
import queue
import random
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

Json = dict[str, Any]
Point = tuple[float, float]

TICK = 0.02  # seconds of the site's time
REPORT_EVERY = 1.0  # the same, for a robot that has no news
GENTLE_BEND = math.radians(10)  # a robot drives through this without halting


@dataclass
class Robot:
    """It speeds up, brakes for corners, stops and the end of its base, and turns on the spot."""

    serial: str
    node: str
    place: Point
    options: argparse.Namespace
    draw: random.Random
    heading: float = 0
    speed: float = 0
    busy: float = 0  # the seconds left of a turn, or of an action
    order: tuple[str, int] = ("", 0)
    sequence: int = 0
    ahead: list[tuple[Json, Json]] = field(default_factory=list)  # each edge, with the node at its end
    due: list[Json] = field(default_factory=list)
    actions: dict[str, str] = field(default_factory=dict)
    is_loaded: bool = False
    has_news: bool = True
    reported: float = 0
    messages: int = 0

    def take(self, order: Json) -> None:
        self.has_news = True
        ids = order["orderId"], order["orderUpdateId"]
        if ids[0] == self.order[0] and ids[1] <= self.order[1]:
            return
        if ids[0] != self.order[0]:
            self.sequence, self.actions, self.due = 0, {}, order["nodes"][0]["actions"]
        base = [step for step in self.ahead if step[1]["released"]]
        self.order, self.ahead = ids, base + list(zip(order["edges"], order["nodes"][1:], strict=True))
        for node in (node for node in order["nodes"] if node["released"]):
            self.actions |= {action["actionId"]: "WAITING" for action in node["actions"]}

    def turn_to(self, start: Point, node: Json) -> float:
        end = position(node)
        return math.remainder(math.atan2(end[1] - start[1], end[0] - start[0]) - self.heading, math.tau)

    def top_speed(self, edge: Json) -> float:
        return float(min(self.options.max_speed, edge.get("maxSpeed", math.inf) / self.options.lapse))

    def allowed_speed(self) -> float:
        """The speed from which it can brake for each limit ahead, and for its next halt."""
        braking, metres, start, most = 2 * self.options.acceleration, 0.0, self.place, math.inf
        for edge, node in self.ahead:
            if not node["released"] or (metres and abs(self.turn_to(start, node)) > GENTLE_BEND):
                break
            most = min(most, math.sqrt(self.top_speed(edge) ** 2 + braking * metres))
            metres, start = metres + math.dist(start, position(node)), position(node)
            if node["actions"]:
                break
        return min(most, math.sqrt(braking * metres))

    def tick(self) -> None:
        if self.busy > 0:
            self.busy -= TICK
        elif self.due:
            self.work(self.due[0])
        elif self.ahead and self.ahead[0][1]["released"]:
            self.drive()
        else:
            self.speed = 0

    def work(self, action: Json) -> None:
        self.has_news, self.speed = True, 0
        if self.actions[action["actionId"]] == "WAITING":
            self.actions[action["actionId"]] = "RUNNING"
            self.busy = self.options.work_time * self.draw.uniform(0.7, 1.3)
        else:
            self.actions[self.due.pop(0)["actionId"]] = "FINISHED"
            self.is_loaded = {"pick": True, "drop": False}.get(action["actionType"], self.is_loaded)

    def drive(self) -> None:
        node = self.ahead[0][1]
        turn = self.turn_to(self.place, node)
        self.heading += turn
        if abs(turn) > GENTLE_BEND:
            self.speed, self.busy = 0, math.degrees(abs(turn)) / self.options.turn_speed
            return
        self.speed = min(self.speed + self.options.acceleration * TICK, self.allowed_speed())
        metres, left = self.speed * TICK, math.dist(self.place, position(node))
        if metres > left - 1e-6:
            self.ahead.pop(0)
            self.place, self.node, self.sequence = position(node), node["nodeId"], node["sequenceId"]
            self.due, self.has_news = node["actions"], True
            goes_on = self.ahead and self.ahead[0][1]["released"] and not self.due
            is_straight = goes_on and abs(self.turn_to(self.place, self.ahead[0][1])) < 1e-6
            metres = metres - left if is_straight else 0
        x, y = self.place
        self.place = x + metres * math.cos(self.heading), y + metres * math.sin(self.heading)

    def header(self) -> Json:
        self.messages += 1
        stamp = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        names = {"version": "2.0.0", "manufacturer": "bench", "serialNumber": self.serial}
        return {"headerId": self.messages, "timestamp": stamp} | names

    def state(self, floor: str) -> Json:
        pose = {"x": self.place[0], "y": self.place[1], "theta": math.remainder(self.heading, math.tau)}
        return self.header() | {
            "orderId": self.order[0],
            "orderUpdateId": self.order[1],
            "lastNodeId": self.node,
            "lastNodeSequenceId": self.sequence,
            "nodeStates": [
                {key: node[key] for key in ("nodeId", "sequenceId", "released")} for _, node in self.ahead
            ],
            "actionStates": [
                {"actionId": name, "actionStatus": status} for name, status in self.actions.items()
            ],
            "driving": self.speed > 0,
            "operatingMode": "AUTOMATIC",
            "loads": [{}] * self.is_loaded,
            "agvPosition": pose | {"mapId": floor, "positionInitialized": True},
        }

    def factsheet(self) -> Json:
        options, side = self.options, self.options.radius * math.sqrt(2)
        physical = {
            "length": side,
            "width": side,
            "speedMax": options.max_speed * options.lapse,
            "accelerationMax": options.acceleration * options.lapse**2,
            "angularSpeedMax": math.radians(options.turn_speed) * options.lapse,
        }
        return self.header() | {"physicalParameters": physical}


def position(node: Json) -> Point:
    return node["nodePosition"]["x"], node["nodePosition"]["y"]


def site_flags(options: argparse.Namespace) -> list[str]:
    given = {"--vehicle-type": options.vehicle_type, "--step-length": options.step_length}
    return [f"{flag}={value}" for flag, value in given.items() if value]


def simulated(options: argparse.Namespace, robots: int, sheet: Path) -> float:
    """The tasks an hour that `simulate` predicts for the same tasks."""
    table = sheet.with_name("simulated.csv")
    flags = [f"--robots={robots}", f"--tasks={sheet}", f"--duration={options.minutes}m", f"--csv={table}"]
    flags += [
        f"--robot-radius={options.radius}",
        f"--work-time={options.work_time}s",
        f"--seed={options.seed}",
    ]
    flags += [f"--max-speed={options.max_speed}", f"--acceleration={options.acceleration}"]
    flags += [f"--turn-speed={options.turn_speed}", *site_flags(options)]
    subprocess.run(
        [options.binary, "simulate", f"--map={options.map}", *flags], stdout=subprocess.DEVNULL, check=True
    )
    (row,) = csv.DictReader(table.read_text().splitlines())
    return float(row["tasks_per_hour"])


def start(stack: ExitStack, options: argparse.Namespace, folder: Path) -> Client:
    """Starts a broker on a free port, and the master control. Returns a client of that broker."""

    def spawn(*command: object) -> None:
        process = stack.enter_context(subprocess.Popen(list(map(str, command)), cwd=folder))
        stack.callback(process.kill)

    site = json.loads(options.map.read_text())
    for edge in (edge for layout in site["layouts"] for edge in layout["edges"]):
        for rules in (rules for rules in edge["vehicleTypeEdgeProperties"] if "maxSpeed" in rules):
            rules["maxSpeed"] *= options.lapse
    (folder / "site.lif.json").write_text(json.dumps(site))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nlog_dest none\n"
    (folder / "broker.conf").write_text(settings)
    spawn(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "broker.conf")
    time.sleep(0.5)
    times = [f"--resend-after={1000 // options.lapse}ms", f"--drive-time-limit={100 // options.lapse}ms"]
    flags = ["--map=site.lif.json", f"--broker=127.0.0.1:{port}", "--log=warn", *times, *site_flags(options)]
    spawn(options.binary.resolve(), "control", *flags)
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    return client


def place_robots(options: argparse.Namespace, layout: Json, count: int) -> list[Robot]:
    draw, robots = random.Random(options.seed), list[Robot]()
    for node in draw.sample(layout["nodes"], len(layout["nodes"])):
        types = [rules["vehicleTypeId"] for rules in node["vehicleTypeNodeProperties"]]
        is_clear = all(math.dist(position(node), other.place) >= 2 * options.radius for other in robots)
        if len(robots) < count and is_clear and options.vehicle_type in (None, *types):
            robots.append(Robot(str(len(robots)), node["nodeId"], position(node), options, draw))
    return robots


def controlled(
    options: argparse.Namespace, layout: Json, count: int, tasks: list[Json], client: Client
) -> float:
    """The tasks an hour from the first order on. As in `simulate`, two for each robot are open."""
    inbox, robots = queue.SimpleQueue[Any](), place_robots(options, layout, count)
    floor = layout["nodes"][0].get("mapId", layout["layoutId"])
    client.on_message = lambda _client, _data, message: inbox.put(message)
    client.subscribe(
        [("uagv/v2/bench/+/order", 0), ("clearway/task-status", 0), ("clearway/robot-status", 0)]
    )
    client.loop_start()
    for robot in robots:
        client.publish(f"uagv/v2/bench/{robot.serial}/factsheet", json.dumps(robot.factsheet()), retain=True)
    done, working, sent, now, began, first_order = set[str](), set[str](), 0, 0.0, time.monotonic(), math.inf
    while now < min(first_order, 600) + 60 * options.minutes:
        time.sleep(0.002)
        while not inbox.empty():
            heard = inbox.get()
            message = json.loads(heard.payload)
            if heard.topic.endswith("/order"):
                robots[int(message["serialNumber"])].take(message)
                first_order = min(first_order, now)
            elif message["state"] in ("DONE", "WORKING"):
                (done if message["state"] == "DONE" else working).add(message["id"])
        while len(working) == len(robots) and sent < len(done) + 2 * count:
            client.publish("clearway/task", json.dumps(tasks[sent]), qos=1)
            sent += 1
        while now < (time.monotonic() - began) * options.lapse:
            now += TICK
            for robot in robots:
                robot.tick()
        for robot in (robot for robot in robots if robot.has_news or now > robot.reported + REPORT_EVERY):
            robot.has_news, robot.reported = False, now
            client.publish(f"uagv/v2/bench/{robot.serial}/state", json.dumps(robot.state(floor)))
        if any(math.dist(a.place, b.place) < 2 * options.radius - 1e-3 for a, b in combinations(robots, 2)):
            raise SystemExit(f"two robots touch after {now:.0f} s")
    client.loop_stop()
    return float(len(done) * 60 / options.minutes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("map", type=Path)
    parser.add_argument("--robots", default="12,18")
    parser.add_argument("--minutes", type=int, default=20, help="of the site's time, for each fleet")
    parser.add_argument("--lapse", type=int, default=5, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--vehicle-type")
    parser.add_argument("--step-length", type=float)
    parser.add_argument("--radius", type=float, default=0.9)
    parser.add_argument("--max-speed", type=float, default=1.8)
    parser.add_argument("--acceleration", type=float, default=0.6)
    parser.add_argument("--turn-speed", type=float, default=60)
    parser.add_argument("--work-time", type=float, default=15)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    (layout,) = json.loads(options.map.read_text())["layouts"]
    stations, draw = [station["stationId"] for station in layout["stations"]], random.Random(options.seed)
    columns = ["id", "from", "to"]
    tasks = [dict(zip(columns, [f"t{n}", *draw.sample(stations, 2)], strict=True)) for n in range(20_000)]
    print("robots  control  simulate  ratio")
    for count in map(int, options.robots.split(",")):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            sheet = folder / "tasks.csv"
            sheet.write_text(
                "\n".join(",".join(row) for row in [columns, *(task.values() for task in tasks)])
            )
            predicted = simulated(options, count, sheet)
            measured = controlled(options, layout, count, tasks, start(stack, options, folder))
        print(f"{count:6}  {measured:7.0f}  {predicted:8.0f}  {measured / predicted:5.2f}", flush=True)


if __name__ == "__main__":
    main()
