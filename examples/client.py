#!/usr/bin/env python3
"""Plans two robots past each other: `client.py [HOST:PORT]`. It needs grpcio and grpcio-tools."""

import json
import sys
from pathlib import Path

import grpc  # type: ignore[import-untyped]

# Seconds, for all attempts together. The server answers in time with the best plan that it has.
DEADLINE = 5
# gRPC waits as long as the server's retry hint says, and backs off like this where there is none.
RETRIES = {
    "maxAttempts": 5,
    "initialBackoff": "0.2s",
    "maxBackoff": "2s",
    "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED"],
}
CONFIG = {"methodConfig": [{"name": [{"service": "clearway.v1.PlannerService"}], "retryPolicy": RETRIES}]}


def main(address: str = "127.0.0.1:50051") -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "proto"))
    messages, services = grpc.protos_and_services("clearway/v1/planner.proto")

    left, right = {"cell": {"x": 0, "y": 0}}, {"cell": {"x": 4, "y": 0}}
    agents = [{"id": "east", "start": left, "goal": right}, {"id": "west", "start": right, "goal": left}]
    request = messages.SolveRequest(problem={"grid": {"rows": [".....", "@@.@@"]}, "agents": agents})

    with grpc.insecure_channel(address, [("grpc.service_config", json.dumps(CONFIG))]) as channel:
        try:
            answer = services.PlannerServiceStub(channel).Solve(request, timeout=DEADLINE)
        except grpc.RpcError as error:
            sys.exit(f"{error.code().name}: {error.details()}")

    # Having no plan is an answer, not an error.
    if not answer.paths:
        sys.exit(f"no plan: {answer.explanation}")
    print(f"{messages.SolveStatus.Name(answer.status)}, cost {answer.sum_of_costs}")
    for path in answer.paths:
        print(f"{path.agent_id}:", *(f"({step.cell.x}, {step.cell.y})" for step in path.steps))


if __name__ == "__main__":
    main(*sys.argv[1:])
