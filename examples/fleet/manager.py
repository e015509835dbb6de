#!/usr/bin/env python3
"""A fleet manager. It gives tasks to VDA 5050 robots as they arrive, and ends when all are done."""

import json
import random
import sys
import time
import uuid
from collections import deque
from typing import Any

from floor import Floor, Task
from planning import DEADLINE, Planner, Robot, Stop, assign, messages
from vda import MANUFACTURER, Link, Message, cell_of, common_flags

# Seconds to wait for a state before looking for new tasks.
POLL = 0.05


def action(stop: Stop) -> Message:
    return {"actionId": f"{stop.task}/{stop.action}", "actionType": stop.action, "blockingType": "HARD"}


class Manager:
    def __init__(self, link: Link, planner: Planner, version: str) -> None:
        self.link, self.planner = link, planner
        self.version = f"VDA_VERSION_{version.replace('.', '_')}"
        self.robots = {robot.id: robot for robot in planner.robots}
        # One order for each robot goes on through all its tasks and plans.
        self.vehicles: dict[str, Any] = {
            name: messages.Vehicle(agent_id=name, manufacturer=MANUFACTURER, order_id=str(uuid.uuid4()))
            for name in self.robots
        }
        # For each robot, the action of each stop in the problem being driven.
        self.actions: dict[str, list[Message]] = {}
        # For each robot, the actions on the last node of its base.
        self.stitched: dict[str, list[Message]] = {}
        self.done: set[str] = set()
        self.plans = 0
        self.unplanned = False

    def note(self, name: str, state: Message) -> None:
        if state["errors"]:
            sys.exit(f"{name} reports {state['errors']}")
        vehicle = self.vehicles.get(name)
        if not vehicle or state["orderId"] != vehicle.order_id:
            return
        while vehicle.last_node_sequence_id < state["lastNodeSequenceId"]:
            vehicle.last_node_sequence_id += 2
            self.robots[name].take_leg()
        for progress in state["actionStates"]:
            task, kind = progress["actionId"].split("/")
            if (kind, progress["actionStatus"]) == ("drop", "FINISHED") and task not in self.done:
                self.done.add(task)
                print(f"{task}: done", flush=True)

    def hand_out(self, waiting: deque[Task]) -> None:
        # With no dwell, a stop is always the first node at its place, so a new plan cannot move it into the
        # base. The time that an action takes is then one more delay.
        for robot, task in assign(waiting, self.planner.robots, dwell=0):
            print(f"{task.name}: {robot.id} from {task.pick} to {task.drop}", flush=True)
            self.unplanned = True

    def replan(self) -> None:
        request = self.planner.request()
        if self.planner.adopt(request, self.planner.solve(request)):
            self.plans, self.unplanned = self.plans + 1, False
            for name, vehicle in self.vehicles.items():
                vehicle.start_sequence_id = vehicle.last_node_sequence_id
                self.actions[name] = [action(stop) for stop in self.robots[name].stops]

    def dispatch(self) -> None:
        request = messages.DispatchRequest(
            problem=self.planner.problem,
            paths=self.planner.paths,
            vehicles=self.vehicles.values(),
            version=self.version,
        )
        for order in self.planner.client.Dispatch(request, timeout=DEADLINE).orders:
            vehicle, name = order.vehicle, order.vehicle.agent_id
            self.vehicles[name] = vehicle
            self.robots[name].released = (vehicle.base_sequence_id - vehicle.last_node_sequence_id) // 2
            self.link.send(name, "order", self.with_actions(name, order))

    def with_actions(self, name: str, order: Any) -> Message:
        message: Message = json.loads(order.json)
        nodes = {node["sequenceId"]: node for node in message["nodes"]}
        for sequence, planned in zip(order.stop_sequence_ids, self.actions[name], strict=True):
            if sequence in nodes:
                nodes[sequence]["actions"].append(planned)
        # The stitching node goes again as it went before, though its stop may be in no plan any more.
        if name in self.stitched:
            message["nodes"][0]["actions"] = self.stitched[name]
        self.stitched[name] = nodes[order.vehicle.base_sequence_id]["actions"]
        return message

    def is_driving(self) -> bool:
        return any(robot.legs for robot in self.robots.values())


def find_robots(link: Link, count: int) -> list[Robot]:
    found: dict[str, Robot] = {}
    while len(found) < count:
        for name, payload in link.received(POLL):
            found[name] = Robot(name, cell_of(json.loads(payload)["lastNodeId"]))
    return list(found.values())


def main() -> None:
    parser = common_flags(__doc__)
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--tasks", type=int, default=40)
    parser.add_argument("--interval", type=float, default=0.4, help="the mean of the seconds between tasks")
    options = parser.parse_args()

    floor, draw = Floor(options.map), random.Random(options.seed)
    link = Link(options.broker, options.vda, "state")
    print(f"waiting for {options.robots} robots", flush=True)
    planner = Planner(options.server, floor.map_id, find_robots(link, options.robots))
    manager = Manager(link, planner, options.vda)

    coming, waiting = deque(floor.tasks(options.tasks, draw)), deque[Task]()
    arrival = time.monotonic()
    while len(manager.done) < options.tasks or manager.is_driving():
        for name, payload in link.received(POLL):
            manager.note(name, json.loads(payload))
        while coming and arrival <= time.monotonic():
            waiting.append(coming.popleft())
            arrival += draw.uniform(0, 2 * options.interval)
        manager.hand_out(waiting)
        if manager.unplanned:
            manager.replan()
        if manager.plans:
            manager.dispatch()
    print(f"{len(manager.done)} tasks done with {manager.plans} plans")


if __name__ == "__main__":
    main()
