"""A stock Python client, generated from the proto, against the real binary.

Run it with `python tests/python/test_client.py`. The variable BINARY names another build.
"""

import itertools
import unittest

import grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from harness import SERVICE, Server, connect, demo_site, is_serving, pb, problem, stubs


class StockClient(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        server = cls.enterClassContext(Server.on_loopback())
        cls.channel = cls.enterClassContext(connect(server.address))
        cls.planner = stubs.PlannerServiceStub(cls.channel)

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
        fleet = problem(tasks)
        options = {"selector": "learned", "time_limit": {"seconds": 120}}
        answer = self.planner.Solve(pb.SolveRequest(problem=fleet, options=options), timeout=120)

        self.assertEqual(answer.status, pb.SOLVE_STATUS_OPTIMAL)
        self.assertTrue(answer.stats.selector.startswith("demo@"))
        paths = [[(step.cell.x, step.cell.y) for step in path.steps] for path in answer.paths]
        self.check_plan(free, tasks, paths)
        cost = sum(len(path) - 1 for path in paths)
        self.assertEqual((answer.sum_of_costs, answer.lower_bound), (cost, cost))
        verdict = self.planner.Validate(pb.ValidateRequest(problem=fleet, paths=answer.paths))
        self.assertEqual((list(verdict.violations), verdict.sum_of_costs), ([], cost))

    def test_rank_puts_the_highest_score_first(self):
        answer = self.planner.Rank(pb.RankRequest(problem=problem(demo_site()[1])))
        scores = [conflict.score for conflict in answer.conflicts]
        self.assertGreater(len(scores), 1)
        self.assertEqual(scores, sorted(scores, reverse=True))

    def test_bad_input_names_the_agent_and_the_field(self):
        with self.assertRaises(grpc.RpcError) as refusal:
            self.planner.Solve(pb.SolveRequest(problem=problem([((9999, 0), (0, 0))])))
        self.assertEqual(refusal.exception.code(), grpc.StatusCode.INVALID_ARGUMENT)
        self.assertIn('agent "r0": start (9999, 0) is off the map', refusal.exception.details())

    def test_health_and_reflection(self):
        for service in ("", SERVICE):
            self.assertTrue(is_serving(self.channel, service))
        reflection = ProtoReflectionDescriptorDatabase(self.channel)
        self.assertIn(SERVICE, reflection.get_services())
        self.assertEqual(reflection.FindFileContainingSymbol(SERVICE).name, "clearway/v1/planner.proto")


if __name__ == "__main__":
    unittest.main()
