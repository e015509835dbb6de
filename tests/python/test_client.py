"""A stock Python client, generated from the proto, against the real binary.

Run it with `python tests/python/test_client.py`. The variable BINARY names another build.
"""

import importlib
import itertools
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("BINARY", ROOT / "target/debug/clearway")
SERVICE = "clearway.v1.PlannerService"


def demo_site():
    """The demo map's free cells, and its tasks as (start, goal)."""
    rows = (ROOT / "examples/demo.map").read_text().splitlines()[4:]
    free = {(x, y) for y, row in enumerate(rows) for x, letter in enumerate(row) if letter in ".GS"}
    lines = (ROOT / "examples/demo.scen").read_text().splitlines()[1:]
    numbers = [tuple(map(int, line.split("\t")[4:8])) for line in lines]
    return free, [(task[:2], task[2:]) for task in numbers]


class StockClient(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        generated = cls.enterClassContext(tempfile.TemporaryDirectory())
        outputs = [f"--python_out={generated}", f"--grpc_python_out={generated}"]
        protoc = [sys.executable, "-m", "grpc_tools.protoc", "-Iproto", *outputs]
        subprocess.run([*protoc, "proto/clearway/v1/planner.proto"], cwd=ROOT, check=True)
        sys.path.insert(0, generated)
        cls.pb = importlib.import_module("clearway.v1.planner_pb2")
        stubs = importlib.import_module("clearway.v1.planner_pb2_grpc")

        serve = [BINARY, "serve", "--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0", "--log=warn"]
        server = cls.enterClassContext(subprocess.Popen(serve, stdout=subprocess.PIPE, text=True))
        cls.addClassCleanup(server.terminate)
        address = server.stdout.readline().removeprefix("gRPC on ").strip()
        cls.channel = cls.enterClassContext(grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]))
        cls.planner = stubs.PlannerServiceStub(cls.channel)

    def problem(self, tasks):
        problem = self.pb.Problem(map_id="demo")
        for number, places in enumerate(tasks):
            start, goal = ({"cell": {"x": x, "y": y}} for x, y in places)
            problem.agents.add(id=f"r{number}", start=start, goal=goal)
        return problem

    def check_plan(self, free, tasks, paths):
        self.assertEqual([(path[0], path[-1]) for path in paths], tasks)
        for path in paths:
            self.assertLessEqual(set(path), free)
            for (x, y), (next_x, next_y) in itertools.pairwise(path):
                self.assertLessEqual(abs(x - next_x) + abs(y - next_y), 1)
        steps = [[path[min(t, len(path) - 1)] for path in paths] for t in range(max(map(len, paths)))]
        for before, now in itertools.pairwise(steps):
            self.assertEqual(len(set(now)), len(now), "two agents share a cell")
            moves = {(a, b) for a, b in zip(before, now, strict=True) if a != b}
            self.assertFalse(any((b, a) in moves for a, b in moves), "two agents swap cells")

    def test_the_learned_selector_gives_a_valid_optimal_plan(self):
        free, tasks = demo_site()
        problem = self.problem(tasks)
        options = {"selector": "learned", "time_limit": {"seconds": 120}}
        answer = self.planner.Solve(self.pb.SolveRequest(problem=problem, options=options), timeout=120)

        self.assertEqual(answer.status, self.pb.SOLVE_STATUS_OPTIMAL)
        self.assertTrue(answer.stats.selector.startswith("demo@"))
        paths = [[(step.cell.x, step.cell.y) for step in path.steps] for path in answer.paths]
        self.check_plan(free, tasks, paths)
        cost = sum(len(path) - 1 for path in paths)
        self.assertEqual((answer.sum_of_costs, answer.lower_bound), (cost, cost))
        verdict = self.planner.Validate(self.pb.ValidateRequest(problem=problem, paths=answer.paths))
        self.assertEqual((list(verdict.violations), verdict.sum_of_costs), ([], cost))

    def test_rank_puts_the_highest_score_first(self):
        answer = self.planner.Rank(self.pb.RankRequest(problem=self.problem(demo_site()[1])))
        scores = [conflict.score for conflict in answer.conflicts]
        self.assertGreater(len(scores), 1)
        self.assertEqual(scores, sorted(scores, reverse=True))

    def test_bad_input_names_the_agent_and_the_field(self):
        with self.assertRaises(grpc.RpcError) as refusal:
            self.planner.Solve(self.pb.SolveRequest(problem=self.problem([((9999, 0), (0, 0))])))
        self.assertEqual(refusal.exception.code(), grpc.StatusCode.INVALID_ARGUMENT)
        self.assertIn('agent "r0": start (9999, 0) is off the map', refusal.exception.details())

    def test_health_and_reflection(self):
        health = health_pb2_grpc.HealthStub(self.channel)
        for service in ("", SERVICE):
            answer = health.Check(health_pb2.HealthCheckRequest(service=service))
            self.assertEqual(answer.status, health_pb2.HealthCheckResponse.SERVING)
        reflection = ProtoReflectionDescriptorDatabase(self.channel)
        self.assertIn(SERVICE, reflection.get_services())
        self.assertEqual(reflection.FindFileContainingSymbol(SERVICE).name, "clearway/v1/planner.proto")


if __name__ == "__main__":
    unittest.main()
