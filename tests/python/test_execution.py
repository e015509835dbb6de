"""Robots that run late on the real binary's plans, judged by a checker that sees only where they are."""

import random
import subprocess
import sys
import unittest
from collections import defaultdict

from harness import PATIENCE, ROOT, Server, connect, demo_site, pb, problem, run, stubs

# isort: split
from checker import Checker, Fault


def drive(paths, precedences, seed):
    """Each robot goes as soon as its precedences allow, but is late one time in five."""
    routes = {path.agent_id: [(step.cell.x, step.cell.y) for step in path.steps] for path in paths}
    needs = defaultdict(list)
    for each in precedences:
        needs[each.agent_id, each.step].append(each)
    checker = Checker(demo_site()[0], {robot: route[0] for robot, route in routes.items()})
    for robot, route in routes.items():
        checker.expect(robot, route[-1])
    draw, steps = random.Random(seed), dict.fromkeys(routes, 0)
    ends = {robot: len(route) - 1 for robot, route in routes.items()}
    while steps != ends:
        before = dict(steps)
        for robot, step in before.items():
            is_clear = all(before[each.after_agent_id] >= each.after_step for each in needs[robot, step + 1])
            if step < ends[robot] and is_clear and draw.random() >= 0.2:
                steps[robot] += 1
        checker.see({robot: routes[robot][step] for robot, step in steps.items()})
    return checker.served


class Execution(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        server = cls.enterClassContext(Server.on_loopback())
        cls.planner = stubs.PlannerServiceStub(cls.enterClassContext(connect(server.address)))
        cls.simulate = [sys.executable, ROOT / "benches/simulate.py", ROOT / "examples/demo.map"]
        cls.simulate += [f"--server={server.address}", "--robots=20", "--tasks=150"]

    def test_the_simulated_fleet_serves_every_task(self):
        for flags in [], ["--dwell=0", "--replan-every=1", "--seed=1"]:
            with self.subTest(flags):
                output = run(*self.simulate, *flags, timeout=PATIENCE)
                self.assertRegex(output, r"served 150 tasks in \d+ ticks: no collision, no deadlock")

    def test_it_collides_when_it_ignores_the_precedences(self):
        command = [*self.simulate, "--ignore-precedences"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, r"(?m)^collision at tick \d+")

    def test_a_plans_precedences_alone_keep_late_robots_apart(self):
        tasks = demo_site()[1]
        options = {"include_precedences": True, "strategy": "STRATEGY_FIRST_PLAN"}
        answer = self.planner.Solve(
            pb.SolveRequest(problem=problem(tasks), options=options), timeout=PATIENCE
        )
        for seed in range(50):
            self.assertEqual(drive(answer.paths, answer.precedences, seed), len(tasks))
        with self.assertRaisesRegex(Fault, "^collision"):
            for seed in range(50):
                drive(answer.paths, [], seed)


class Judging(unittest.TestCase):
    """On a row of five cells. A tick gives the columns of the robots a and b."""

    def judge(self, ticks, stops=(), dwell=0):
        first, *rest = ({"a": (a, 0), "b": (b, 0)} for a, b in ticks)
        checker = Checker({(x, 0) for x in range(5)}, first, dwell)
        if stops:
            checker.expect("a", *((x, 0) for x in stops))
        for cells in rest:
            checker.see(cells)
        return checker.served

    def test_each_fault_is_named(self):
        for fault, ticks in [
            ("collision .* both at", [(0, 2), (1, 1)]),
            ("collision .* swap", [(0, 1), (1, 0)]),
            ("illegal move", [(0, 4), (2, 4)]),
            ("illegal move", [(0, 4), (0, 5)]),
            ("deadlock", [(0, 1)] * 1000),
            ("livelock", [(0, 4), (1, 4)] * 1000),
        ]:
            with self.subTest(fault), self.assertRaisesRegex(Fault, f"^{fault}"):
                self.judge(ticks, stops=[3])

    def test_following_and_resting_with_no_work_are_no_faults(self):
        self.assertEqual(self.judge([(0, 1)] + [(1, 2)] * 1000, stops=[1]), 1)

    def test_a_task_is_served_only_by_whole_stops_in_order(self):
        for columns, served in ("01122", 1), ("0122", 0), ("0112", 0), ("010122", 0), ("012211", 0):
            ticks = [(int(column), 4) for column in columns]
            self.assertEqual(self.judge(ticks, stops=[1, 2], dwell=1), served, columns)


if __name__ == "__main__":
    unittest.main()
