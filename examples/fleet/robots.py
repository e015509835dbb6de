#!/usr/bin/env python3
"""Simulated VDA 5050 robots, until Ctrl-C. They check each order, drive its base, and run late at random.

They know nothing of each other, so only what is released keeps them apart.
"""

import contextlib
import json
import random
import time
from collections import deque
from datetime import UTC, datetime

import order_rules
from floor import Floor
from vda import MANUFACTURER, Link, Message, common_flags, node_id

# Seconds between states when nothing happens.
HEARTBEAT = 1


class Vehicle:
    def __init__(self, serial: str, version: str, node: str) -> None:
        self.serial, self.version = serial, version
        self.node, self.sequence = node, 0
        self.order: Message | None = None
        # The base and the horizon, as each edge with the node that it leads to.
        self.ahead: deque[tuple[Message, Message]] = deque()
        # The actions of the node that it is on, which all block driving.
        self.due: deque[Message] = deque()
        self.finished: list[Message] = []
        self.errors: list[Message] = []
        self.states_sent = 0

    def receive(self, payload: bytes) -> None:
        try:
            self.accept(payload)
        except order_rules.Rejected as why:
            kind = why.error_type(self.version)
            self.errors = [{"errorType": kind, "errorLevel": "WARNING", "errorDescription": str(why)}]

    def accept(self, payload: bytes) -> None:
        try:
            order = dict(json.loads(payload))
        except (ValueError, TypeError) as error:
            raise order_rules.Rejected("VALIDATION_FAILURE", "the order is not a JSON object") from error
        if order_rules.is_repeat(order, self.order):
            return
        order_rules.check(order, self.order, self.version, self.node, idle=not (self.ahead or self.due))
        first, *rest = order["nodes"]
        if order["orderUpdateId"] == 0:
            self.sequence, self.finished, self.due = 0, [], deque(first["actions"])
        # The new nodes replace the horizon. The stitching node's actions are not done twice.
        self.ahead = deque((edge, node) for edge, node in self.ahead if node["released"])
        self.ahead += zip(order["edges"], rest, strict=True)
        self.order, self.errors = order, []

    def may_drive(self) -> bool:
        return bool(not self.due and self.ahead and self.ahead[0][1]["released"])

    def work(self) -> bool:
        """Finishes an action or drives an edge. False if it may do neither."""
        if self.due:
            self.finished.append(self.due.popleft())
        elif self.may_drive():
            _, node = self.ahead.popleft()
            self.node, self.sequence, self.due = node["nodeId"], node["sequenceId"], deque(node["actions"])
        else:
            return False
        return True

    def next_state(self) -> Message:
        self.states_sent += 1
        coming = [action for _, node in self.ahead for action in node["actions"]]
        actions = {"FINISHED": self.finished, "RUNNING": list(self.due), "WAITING": coming}
        state = {
            "headerId": self.states_sent,
            "timestamp": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "version": f"{self.version}.0",
            "manufacturer": MANUFACTURER,
            "serialNumber": self.serial,
            "orderId": self.order["orderId"] if self.order else "",
            "orderUpdateId": self.order["orderUpdateId"] if self.order else 0,
            "lastNodeId": self.node,
            "lastNodeSequenceId": self.sequence,
            "nodeStates": [only(node, "nodeId", "sequenceId", "released") for _, node in self.ahead],
            "edgeStates": [only(edge, "edgeId", "sequenceId", "released") for edge, _ in self.ahead],
            "actionStates": [
                {**only(action, "actionId", "actionType"), "actionStatus": status}
                for status, listed in actions.items()
                for action in listed
            ],
            "driving": self.may_drive(),
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
        }
        if self.version.startswith("2"):
            return state | {
                "batteryState": {"batteryCharge": 100, "charging": False},
                "safetyState": {"eStop": "NONE", "fieldViolation": False},
            }
        return state | {
            "instantActionStates": [],
            "powerSupply": {"stateOfCharge": 100, "charging": False},
            "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
        }


def only(message: Message, *keys: str) -> Message:
    return {key: message[key] for key in keys}


def main() -> None:
    parser = common_flags(__doc__)
    parser.add_argument("--tick", type=float, default=0.05, help="seconds for a move or an action")
    parser.add_argument("--late", type=float, default=0.2, help="the chance that a robot loses a tick")
    options = parser.parse_args()

    draw = random.Random(options.seed)
    starts = Floor(options.map).starts(options.robots, draw)
    vehicles = {serial: Vehicle(serial, options.vda, node_id(cell)) for serial, cell in starts.items()}
    link = Link(options.broker, options.vda, "order")
    print(f"{len(vehicles)} robots are waiting for orders", flush=True)
    heartbeat = time.monotonic()
    while True:
        told = set()
        for serial, payload in link.received():
            if serial in vehicles:
                vehicles[serial].receive(payload)
                told.add(serial)
        if time.monotonic() >= heartbeat:
            told, heartbeat = set(vehicles), time.monotonic() + HEARTBEAT
        for serial, vehicle in vehicles.items():
            if (draw.random() >= options.late and vehicle.work()) or serial in told:
                link.send(serial, "state", vehicle.next_state())
        time.sleep(options.tick)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
