#!/usr/bin/env python3
"""Sends a server many calls with a deadline, and counts the valid plans that come back in time.

    clearway serve --maps MAPS &
    benches/deadline.py MAPS/site.map --agents 300 --calls 1000 --deadline 0.25

Starts and goals are drawn uniformly, so the map must be connected. It needs grpcio and grpcio-tools.
Calls go one at a time, since threads would time each other: run several copies for more.
"""

import argparse
import random
import sys
import time
from pathlib import Path

import grpc  # type: ignore[import-untyped]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--agents", type=int, default=300)
    parser.add_argument("--calls", type=int, default=1000)
    parser.add_argument("--deadline", type=float, default=0.25, help="seconds")
    parser.add_argument("--first", type=int, default=0, help="the first call's seed")
    options = parser.parse_args()

    sys.path.append(str(Path(__file__).resolve().parent.parent / "proto"))
    messages, services = grpc.protos_and_services("clearway/v1/planner.proto")
    client = services.PlannerServiceStub(grpc.insecure_channel(options.server))
    rows = options.map.read_text().splitlines()[4:]
    free = [{"cell": {"x": x, "y": y}} for y, row in enumerate(rows) for x, c in enumerate(row) if c in ".GS"]

    def call(seed: int) -> float | None:
        """The seconds that a valid plan took, if one came in time."""
        draw = random.Random(seed)
        ends = zip(draw.sample(free, options.agents), draw.sample(free, options.agents), strict=True)
        problem = {"map_id": options.map.stem, "agents": [{"start": a, "goal": b} for a, b in ends]}
        request = messages.SolveRequest(problem=problem)
        began = time.perf_counter()
        try:
            answer = client.Solve(request, timeout=options.deadline)
        except grpc.RpcError as error:
            print(f"call {seed}: {error.code().name}", file=sys.stderr)
            return None
        took = time.perf_counter() - began
        check = client.Validate(messages.ValidateRequest(problem=problem, paths=answer.paths))
        if check.violations or took > options.deadline:
            print(f"call {seed}: {took:.3f} s, {len(check.violations)} violations", file=sys.stderr)
            return None
        return took

    seeds = range(options.first, options.first + options.calls)
    times = sorted(took for took in map(call, seeds) if took is not None)
    print(f"{len(times)} of {options.calls} calls had a valid plan in time")
    if times:
        print(f"median {times[len(times) // 2] * 1000:.0f} ms, slowest {times[-1] * 1000:.0f} ms")
    return 0 if len(times) == options.calls else 1


if __name__ == "__main__":
    sys.exit(main())
