"""What both sides know of VDA 5050: the topics on the broker, and the names of nodes."""

import argparse
import json
import queue
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from floor import DEMO, Cell
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

Message = dict[str, Any]
MANUFACTURER = "example"
# The first two levels of a topic, as each version suggests them.
INTERFACES = {"2.0": "uagv/v2", "2.1": "uagv/v2", "3.0": "vda5050/v3"}
# Seconds.
CONNECT_TIMEOUT = 60


def node_id(cell: Cell) -> str:
    """As Dispatch names a grid's cells."""
    return f"{cell[0]}_{cell[1]}"


def cell_of(node: str) -> Cell:
    x, y = node.split("_")
    return int(x), int(y)


def common_flags(description: str | None) -> argparse.ArgumentParser:
    """The flags on which the manager and the robots must agree."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--broker", default="127.0.0.1:1883")
    parser.add_argument("--vda", choices=INTERFACES, default="2.1", help="the version of VDA 5050")
    parser.add_argument("--map", type=Path, default=DEMO, help="a MovingAI map that the server has loaded")
    parser.add_argument("--robots", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    return parser


class Link:
    """A connection to the broker that listens to one topic of every robot."""

    def __init__(self, broker: str, version: str, topic: str) -> None:
        self.prefix = f"{INTERFACES[version]}/{MANUFACTURER}"
        self.inbox: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda *_: self.listen(topic)
        subscribed = threading.Event()
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, message: self.keep(message)
        host, port = broker.rsplit(":", 1)
        try:
            self.client.connect(host, int(port))
        except OSError as error:
            raise SystemExit(f"cannot connect to the broker at {broker}: {error}") from error
        self.client.loop_start()
        # Nothing is sent before this, so no reply is missed.
        if not subscribed.wait(CONNECT_TIMEOUT):
            raise SystemExit(f"the broker at {broker} does not take a subscription")

    def listen(self, topic: str) -> None:
        self.client.subscribe(f"{self.prefix}/+/{topic}")

    def keep(self, message: MQTTMessage) -> None:
        self.inbox.put((message.topic.split("/")[-2], bytes(message.payload)))

    def send(self, robot: str, topic: str, message: Message) -> None:
        self.client.publish(f"{self.prefix}/{robot}/{topic}", json.dumps(message))

    def received(self, wait: float = 0) -> Iterator[tuple[str, bytes]]:
        """What has come, as robot and payload. Waits this many seconds for the first."""
        try:
            yield self.inbox.get(timeout=wait)
        except queue.Empty:
            return
        for _ in range(self.inbox.qsize()):
            yield self.inbox.get()
