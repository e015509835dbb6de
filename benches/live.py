#!/usr/bin/env python3
"""Plans a live fleet on a server, delays one robot, and plans again from a warm start.

    clearway serve --maps MAPS &
    benches/live.py MAPS/warehouse-10-20-10-2-1.map

Robots have two stops each, or are idle or broken down. An aisle is closed, and three moves are committed.
It needs grpcio and grpcio-tools.
"""

import argparse
import random
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import grpc  # type: ignore[import-untyped]

Cell = tuple[int, int]
Message = dict[str, Any]
COMMITTED = 3


def at(cell: Cell) -> Message:
    return {"cell": {"x": cell[0], "y": cell[1]}}


def aisles(free: set[Cell]) -> list[list[Cell]]:
    """The runs of cells with a shelf above and below."""
    runs: list[list[Cell]] = []
    for x, y in sorted(free, key=lambda cell: cell[::-1]):
        if not {(x, y - 1), (x, y + 1)} & free:
            if not runs or runs[-1][-1] != (x - 1, y):
                runs.append([])
            runs[-1].append((x, y))
    return runs


def draw_problem(free: set[Cell], options: argparse.Namespace, draw: random.Random) -> Message:
    closed, *blocked = draw.sample(aisles(free), 1 + options.broken)
    broken = [draw.choice(aisle) for aisle in blocked]
    places = sorted(free - {*closed, *broken})
    starts = draw.sample(places, options.robots + options.idle)
    goals, stations = draw.sample(places, options.robots), draw.sample(places, options.stations)
    agents: list[Message] = [{"start": at(start)} for start in starts]
    taken, moving = {*starts, *closed, *broken}, agents[: options.robots]
    for agent, (x, y), goal in zip(moving, starts, goals, strict=False):
        calls = draw.choice(places), draw.choice(stations)
        agent.update(
            goal=at(goal), stops=[{"location": at(call), "dwell_steps": 2} for call in calls], committed=[]
        )
        for _ in range(COMMITTED):
            x, y = draw.choice(
                sorted({(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)} & free - taken) or [(x, y)]
            )
            taken.add((x, y))
            agent["committed"].append(at((x, y)))
    agents += [{"start": at(cell), "fixed": True} for cell in broken]
    return {
        "map_id": options.map.stem,
        "agents": [{"id": f"r{number}", **agent} for number, agent in enumerate(agents)],
        "closures": [{"location": at(cell)} for cell in closed],
        "rules": {"forbid_following": options.forbid_following},
    }


def drive(problem: Any, paths: Any, steps: dict[str, int]) -> dict[str, list[Any]]:
    """Moves each agent on by its steps. Returns what is left of the paths."""
    left = {}
    for agent, path in zip(problem.agents, paths, strict=True):
        done = min(steps[agent.id], path.cost)
        for place in path.steps[:done]:
            if agent.stops and agent.stops[0].location == place:
                if agent.stops[0].dwell_steps:
                    agent.stops[0].dwell_steps -= 1
                else:
                    del agent.stops[0]
        left[agent.id] = path.steps[done:]
        agent.start.CopyFrom(path.steps[done])
        del agent.committed[:]
    return left


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("--server", default="127.0.0.1:50051")
    for name, default in {
        "robots": 200,
        "idle": 20,
        "broken": 2,
        "stations": 20,
        "runs": 20,
        "first": 0,
    }.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--forbid-following", action="store_true")
    options = parser.parse_args()

    sys.path.append(str(Path(__file__).resolve().parent.parent / "proto"))
    messages, services = grpc.protos_and_services("clearway/v1/planner.proto")
    client = services.PlannerServiceStub(grpc.insecure_channel(options.server))
    rows = options.map.read_text().splitlines()[4:]
    free = {(x, y) for y, row in enumerate(rows) for x, letter in enumerate(row) if letter in ".GS"}
    figures: dict[str, list[float]] = {}

    def solve(name: str, problem: Any, **fields: Any) -> Any:
        request = messages.SolveRequest(problem=problem, **fields)
        began = time.perf_counter()
        answer = client.Solve(request, timeout=30)
        figures.setdefault(f"{name}: ms", []).append((time.perf_counter() - began) * 1000)
        if client.Validate(messages.ValidateRequest(problem=problem, paths=answer.paths)).violations:
            sys.exit(f"{name}: no valid plan: {answer.explanation}")
        gap = 100 * (answer.sum_of_costs / answer.lower_bound - 1)
        figures.setdefault(f"{name}: % above the bound", []).append(gap)
        return answer

    def meets(deadline: float, request: Any) -> bool:
        try:
            return bool(client.Solve(request, timeout=deadline).paths)
        except grpc.RpcError:
            return False

    def limited(milliseconds: int, strategy: str) -> Message:
        return {"time_limit": {"nanos": milliseconds * 10**6}, "strategy": f"STRATEGY_{strategy}_PLAN"}

    in_time = 0
    for seed in range(options.first, options.first + options.runs):
        draw = random.Random(seed)
        problem = messages.Problem(**draw_problem(free, options, draw))
        solve("cold, first plan", problem, options=limited(900, "FIRST"))
        paths = solve("cold, best plan", problem, options=limited(900, "BEST")).paths
        # Twenty steps on, one robot has lost two. It must be one that nobody has run into.
        for late in draw.sample(problem.agents[: options.robots], options.robots):
            now = messages.Problem()
            now.CopyFrom(problem)
            left = drive(now, paths, {agent.id: 20 for agent in problem.agents} | {late.id: 18})
            if len({agent.start.SerializeToString() for agent in now.agents}) == len(now.agents):
                break
        for name, asked in (
            ("warm, first plan", limited(50, "FIRST")),
            ("warm, best plan", limited(40, "BEST")),
        ):
            answer = solve(name, now, options=asked, warm_start=paths)
            kept = [path.steps[:] == left[path.agent_id] for path in answer.paths[: options.robots]]
            figures.setdefault(f"{name}: % of routes unchanged", []).append(100 * statistics.mean(kept))
        in_time += meets(0.05, messages.SolveRequest(problem=now, warm_start=paths))
    print(f"warm, with a gRPC deadline of 50 ms: {in_time} of {options.runs} had a plan in time")
    for name, values in figures.items():
        print(
            f"{name}: least {min(values):.1f}, median {statistics.median(values):.1f}, most {max(values):.1f}"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
