"""The rules by which a robot accepts a VDA 5050 order. The schemas check none of them.

They are those of "Concept and logic" and "Orders and order update" in the specification, which versions 2
and 3 share.
"""

import itertools
from typing import Any

Message = dict[str, Any]


class Rejected(Exception):
    """`kind` is the errorType of version 3."""

    def __init__(self, kind: str, why: str) -> None:
        super().__init__(why)
        self.kind = kind

    def error_type(self, version: str) -> str:
        if version.startswith("3"):
            return self.kind
        older = {"VALIDATION_FAILURE": "validationError", "START_NODE_OUT_OF_RANGE": "noRouteError"}
        return older.get(self.kind, "orderUpdateError")


def require(holds: object, why: str, kind: str = "VALIDATION_FAILURE") -> None:
    if not holds:
        raise Rejected(kind, why)


def base(order: Message) -> list[Message]:
    return [node for node in order["nodes"] if node["released"]]


def check(order: Message, held: Message | None, version: str, node_id: str, idle: bool) -> None:
    """Raises Rejected unless a robot at this node, which last accepted `held`, may take the order."""
    try:
        check_alone(order, version)
        if held and held["orderId"] == order["orderId"]:
            check_update(order, held)
        else:
            check_new(order, node_id, idle)
    except (KeyError, TypeError, AttributeError) as error:
        raise Rejected("VALIDATION_FAILURE", f"a field is missing or of the wrong type: {error}") from error


def check_alone(order: Message, version: str) -> None:
    require(order["version"].startswith(f"{version}."), f"the version is not {version}")
    require(order["headerId"] >= 0 and order["orderId"], "the order needs a headerId and an orderId")
    nodes, edges = order["nodes"], order["edges"]
    require(len(nodes) == len(edges) + 1, "there must be one node more than there are edges")
    parts = [nodes[0], *itertools.chain.from_iterable(zip(edges, nodes[1:], strict=True))]
    first = nodes[0]["sequenceId"]
    numbers = [part["sequenceId"] for part in parts]
    require(numbers == list(range(first, first + len(parts))), "sequenceId must run on over nodes and edges")
    require(all(node["nodeId"] for node in nodes), "a nodeId is empty")
    require(nodes[0]["released"], "the first node must be released")
    for start, edge, end in zip(nodes, edges, nodes[1:], strict=False):
        require(start["released"] or not edge["released"], "the base must not go on after the horizon")
        require(edge["released"] == end["released"], "an edge and its end must be released together")
        if version.startswith("2"):
            joins = edge["startNodeId"], edge["endNodeId"]
            require(joins == (start["nodeId"], end["nodeId"]), "an edge must join the nodes beside it")
    actions = [(action["actionId"], action["actionType"]) for part in parts for action in part["actions"]]
    require(len(dict(actions)) == len(actions), "an actionId is used twice")


def check_new(order: Message, node_id: str, idle: bool) -> None:
    first = order["nodes"][0]
    require(idle, "another order is under way", "OTHER_ORDER_ACTIVE")
    require(order["orderUpdateId"] == 0, "a new order must have orderUpdateId 0")
    require(first["sequenceId"] == 0, "a new order must begin at sequenceId 0")
    require(first["nodeId"] == node_id, "the robot is not at the first node", "START_NODE_OUT_OF_RANGE")


def check_update(order: Message, held: Message) -> None:
    update, last = order["orderUpdateId"], held["orderUpdateId"]
    require(update >= last, "orderUpdateId has gone back", "OUTDATED_ORDER_UPDATE")
    require(update != last, "orderUpdateId is the same, with other contents", "SAME_ORDER_UPDATE_ID")
    # Not by exactly one: it counts the messages sent, and one can be lost.
    require(order["headerId"] > held["headerId"], "headerId must rise")
    require(order["nodes"][0] == base(held)[-1], "an update must begin with the base's last node, unchanged")


def is_repeat(order: Message, held: Message | None) -> bool:
    """An order that is sent again is ignored, not rejected."""
    contents = "orderId", "orderUpdateId", "nodes", "edges"
    return held is not None and all(order.get(key) == held[key] for key in contents)
