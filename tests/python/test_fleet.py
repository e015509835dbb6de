"""The fleet example against the real binary and a real Mosquitto, and its robots' check of orders."""

import copy
import itertools
import json
import re
import socket
import sys
import tempfile
import unittest
from pathlib import Path

import jsonschema
from harness import PATIENCE, ROOT, Program, Server, demo_site, run, wait_for

# isort: split
from checker import Checker
from robots import Vehicle
from vda import Link, cell_of

FLEET = ROOT / "examples/fleet"
SCHEMAS = ROOT.parent / "shared/layouts/schemas"
ROBOTS, TASKS = 8, 20


class Broker(Program):
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as spare:
            port = spare.getsockname()[1]
        config = Path(folder, "mosquitto.conf")
        config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
        super().__init__("mosquitto", "-c", config)
        self.announced(r"mosquitto version (\S+) running")
        self.address = f"127.0.0.1:{port}"


class Recorder(Link):
    """Hears every order and state."""

    def __init__(self, broker, version):
        super().__init__(broker, version, "+")

    def finish(self):
        """Returns the orders and the states."""
        heard = []

        def has_heard_all():
            heard.extend(json.loads(payload) for _, payload in self.received())
            return "end" in heard

        self.send("test", "end", "end")
        wait_for("the last message", has_heard_all)
        self.client.disconnect()
        self.client.loop_stop()
        return ([message for message in heard if key in message] for key in ("nodes", "nodeStates"))


class Fleet:
    @classmethod
    def setUpClass(cls):
        server = cls.enterClassContext(Server.on_loopback())
        broker = cls.enterClassContext(Broker(cls.enterClassContext(tempfile.TemporaryDirectory())))
        recorder = Recorder(broker.address, cls.version)
        flags = [f"--broker={broker.address}", f"--vda={cls.version}", f"--robots={ROBOTS}"]
        with Program(sys.executable, FLEET / "robots.py", *flags, "--tick=0.01"):
            work = [f"--server={server.address}", f"--tasks={TASKS}", "--interval=0.1"]
            cls.output = run(sys.executable, FLEET / "manager.py", *flags, *work, timeout=PATIENCE)
        cls.orders, cls.states = recorder.finish()

    def test_each_load_is_picked_and_then_dropped_where_its_task_says(self):
        done = {}
        for state in self.states:
            for action in state["actionStates"]:
                if action["actionStatus"] == "FINISHED":
                    done.setdefault(
                        action["actionId"], (state["serialNumber"], str(cell_of(state["lastNodeId"])))
                    )
        tasks = re.findall(r"^(\S+): (\S+) from (\(.*\)) to (\(.*\))$", self.output, re.MULTILINE)
        self.assertEqual((len(tasks), len(done)), (TASKS, 2 * TASKS))
        for task, robot, pick, drop in tasks:
            self.assertEqual((done[f"{task}/pick"], done[f"{task}/drop"]), ((robot, pick), (robot, drop)))
            self.assertLess(list(done).index(f"{task}/pick"), list(done).index(f"{task}/drop"))
        self.assertGreater(int(re.search(r"done with (\d+) plans", self.output)[1]), 1)

    def test_no_robots_collide(self):
        # All robots share a connection, so their states come in the order in which they moved.
        places = [(state["serialNumber"], cell_of(state["lastNodeId"])) for state in self.states]
        checker = Checker(demo_site()[0], dict(reversed(places)))
        for robot, cell in places:
            checker.see(checker.cells | {robot: cell})
        self.assertGreater(checker.moves, TASKS)

    def test_every_order_is_accepted(self):
        self.assertEqual([state["errors"] for state in self.states if state["errors"]], [])
        taken = {state["serialNumber"]: state["orderUpdateId"] for state in self.states}
        self.assertEqual(len(taken), ROBOTS)
        for robot, last in taken.items():
            orders = [order for order in self.orders if order["serialNumber"] == robot]
            self.assertEqual([order["orderUpdateId"] for order in orders], list(range(last + 1)))
            self.assertEqual({order["headerId"] - order["orderUpdateId"] for order in orders}, {1})
        self.assertTrue(any(not order["nodes"][-1]["released"] for order in self.orders), "no horizon")

    def test_every_order_fits_the_schema(self):
        if not SCHEMAS.is_dir():
            print(
                f"\nNOTE: VDA 5050 {self.version} orders are NOT validated: there is no {SCHEMAS}",
                file=sys.stderr,
            )
            self.skipTest("no schemas")
        (file,) = SCHEMAS.glob(f"vda5050-order-{self.version}*.schema.json")
        validator = jsonschema.Draft202012Validator(json.loads(file.read_text()))
        self.assertGreater(len(self.orders), TASKS)
        for order in self.orders:
            validator.validate(order)
            # The validator takes a format as a remark.
            self.assertRegex(order["timestamp"], r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$")
        print(f"\n{len(self.orders)} orders fit {file.name}", file=sys.stderr)


class Version20(Fleet, unittest.TestCase):
    version = "2.0"


class Version21(Fleet, unittest.TestCase):
    version = "2.1"


class Version30(Fleet, unittest.TestCase):
    version = "3.0"


def order(update, base, horizon, first=0):
    """Each letter is a node."""
    nodes = [
        {"nodeId": name, "sequenceId": first + 2 * n, "released": n < len(base), "actions": []}
        for n, name in enumerate(base + horizon)
    ]
    edges = [
        {
            "edgeId": start["nodeId"] + end["nodeId"],
            "sequenceId": start["sequenceId"] + 1,
            "released": end["released"],
            "startNodeId": start["nodeId"],
            "endNodeId": end["nodeId"],
            "actions": [],
        }
        for start, end in itertools.pairwise(nodes)
    ]
    numbers = {"headerId": update + 1, "orderUpdateId": update}
    return {"version": "2.1.0", "orderId": "one", **numbers, "nodes": nodes, "edges": edges}


def changed(message, *path, **fields):
    part = message = copy.deepcopy(message)
    for key in path:
        part = part[key]
    part.update(fields)
    return message


class OrderCheck(unittest.TestCase):
    FIRST = order(0, "ab", "cd")
    UPDATE = order(1, "bc", "ef", first=2)
    PICK = {"actionId": "p", "actionType": "pick", "blockingType": "HARD"}

    def robot_after(self, *orders, version="2.1"):
        robot = Vehicle("r0", version, "a")
        for each in orders:
            self.assertEqual(robot.errors, [])
            robot.receive(json.dumps(each).encode())
        return robot

    def route(self, robot):
        return "".join(robot.node for _ in iter(robot.work, False))

    def check_rejected(self, before, cases):
        for why, bad in cases:
            with self.subTest(why):
                robot = self.robot_after(*before, bad)
                (error,) = robot.next_state()["errors"]
                self.assertIn(why, error["errorDescription"])
                self.assertEqual(self.route(robot), self.route(self.robot_after(*before)))

    def test_a_robot_drives_the_base_and_no_further(self):
        self.assertEqual(self.route(self.robot_after(self.FIRST)), "b")
        self.assertEqual(self.route(self.robot_after(self.FIRST, self.UPDATE)), "bc")

    def test_a_repeated_order_is_ignored(self):
        robot = self.robot_after(self.FIRST, self.UPDATE, changed(self.UPDATE, headerId=3))
        self.assertEqual((robot.errors, self.route(robot)), ([], "bc"))

    def test_the_stitching_nodes_action_is_done_once(self):
        first = changed(self.FIRST, "nodes", 1, actions=[self.PICK])
        robot = self.robot_after(first, changed(self.UPDATE, "nodes", 0, actions=[self.PICK]))
        self.assertEqual((self.route(robot), robot.finished), ("bbc", [self.PICK]))

    def test_bad_new_orders_are_rejected(self):
        first = self.FIRST
        cases = [
            ("not a JSON object", 7),
            ("missing or of the wrong type", changed(first, nodes=None)),
            ("version", changed(first, version="3.0.0")),
            ("one node more", changed(first, edges=[])),
            ("must run on", changed(first, "nodes", 2, sequenceId=6)),
            ("must run on", changed(first, "edges", 0, sequenceId=0)),
            ("first node must be released", order(0, "", "ab")),
            ("released together", changed(first, "edges", 1, released=True)),
            ("released together", changed(first, "nodes", 3, released=True)),
            ("after the horizon", changed(first, "edges", 2, released=True)),
            ("must join", changed(first, "edges", 0, endNodeId="c")),
            ("used twice", changed(first, "nodes", 1, actions=[self.PICK] * 2)),
            ("orderUpdateId 0", order(1, "ab", "")),
            ("sequenceId 0", order(0, "ab", "", first=2)),
            ("not at the first node", order(0, "bc", "")),
        ]
        self.check_rejected([], cases)

    def test_bad_updates_are_rejected(self):
        update = order(2, "ce", "f", first=4)
        self.assertEqual(self.route(self.robot_after(self.FIRST, self.UPDATE, update)), "bce")
        cases = [
            ("another order", changed(self.FIRST, orderId="two")),
            ("gone back", changed(update, orderUpdateId=0)),
            ("is the same", changed(update, orderUpdateId=1)),
            ("headerId", changed(update, headerId=2)),
            ("base's last node", order(2, "bce", "f", first=2)),
            ("base's last node", order(2, "ef", "", first=6)),
            ("base's last node", order(2, "ce", "f")),
            ("base's last node", order(2, "de", "f", first=4)),
            ("base's last node", changed(update, "nodes", 0, actions=[self.PICK])),
        ]
        self.check_rejected([self.FIRST, self.UPDATE], cases)

    def test_each_version_has_its_own_error_types(self):
        for version, kind in ("2.1", "orderUpdateError"), ("3.0", "OUTDATED_ORDER_UPDATE"):
            orders = (changed(each, version=f"{version}.0") for each in (self.FIRST, self.UPDATE, self.FIRST))
            self.assertEqual(self.robot_after(*orders, version=version).errors[0]["errorType"], kind)


if __name__ == "__main__":
    unittest.main()
