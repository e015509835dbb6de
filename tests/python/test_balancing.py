"""Two replicas under load, behind a real Envoy with the example's config."""

import contextlib
import json
import random
import tempfile
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml
from harness import (
    PATIENCE,
    ROOT,
    TOOLS,
    Program,
    Server,
    connect,
    demo_site,
    easy_request,
    get,
    pb,
    problem,
    publish,
    ranker,
    stubs,
    wait_for,
)

CALLERS = 4
RELOADS = 100


def socket(address):
    host, port = address.split(":")
    return {"socket_address": {"address": host, "port_value": int(port)}}


class Envoy(Program):
    """Only the addresses differ from the example."""

    def __init__(self, folder, replicas):
        config = yaml.safe_load((ROOT / "examples/envoy.yaml").read_text())
        (listener,), (cluster,) = (config["static_resources"][key] for key in ("listeners", "clusters"))
        config["admin"]["address"] = listener["address"] = socket("127.0.0.1:0")
        endpoints = [{"endpoint": {"address": socket(replica.address)}} for replica in replicas]
        cluster["load_assignment"]["endpoints"] = [{"lb_endpoints": endpoints}]
        file = folder / "envoy.json"
        file.write_text(json.dumps(config))
        super().__init__(TOOLS / "envoy", "-c", file, "--disable-hot-restart", "--concurrency", 1)
        self.admin = self.announced(r"admin address: (\S+)\n")
        self.announced("(starting workers)")
        (status,) = json.loads(get(f"http://{self.admin}/listeners?format=json"))["listener_statuses"]
        self.address = f"127.0.0.1:{status['local_address']['socket_address']['port_value']}"

    def healthy(self):
        return int(get(f"http://{self.admin}/stats?filter=clearway.membership_healthy").split()[-1])


class Load(contextlib.AbstractContextManager):
    """Callers that each send one call after another. A call that fails, fails the test."""

    def __init__(self, planner, request):
        self.answers = []
        self.stop = threading.Event()
        self.pool = ThreadPoolExecutor(CALLERS)
        self.callers = [self.pool.submit(self.call, planner, request) for _ in range(CALLERS)]

    def __exit__(self, *_):
        self.stop.set()
        self.pool.shutdown()
        for caller in self.callers:
            caller.result()

    def call(self, planner, request):
        while not self.stop.is_set():
            self.answers.append(planner.Solve(request, timeout=PATIENCE))

    def until(self, what, probe):
        wait_for(what, lambda: any(caller.done() for caller in self.callers) or probe())

    def more(self, count):
        goal = len(self.answers) + count
        self.until("more answers", lambda: len(self.answers) >= goal)


def endless_request():
    """A fleet that gets a plan at once, and is far too dense for a proof."""
    cells, draw = sorted(demo_site()[0]), random.Random(0)
    tasks = zip(draw.sample(cells, 120), draw.sample(cells, 120), strict=True)
    return pb.SolveStreamRequest(problem=problem(tasks), options={"time_limit": {"seconds": 600}})


def solved(replica):
    return replica.total("clearway_calls_total", method="Solve", outcome="optimal")


class TwoReplicas(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.rankers = self.folder / "rankers"
        publish(self.rankers, {"site.ranker.json": ranker(0)})
        flags = [f"--rankers={self.rankers}", f"--workers={CALLERS + 1}", "--reload-interval=10ms"]
        flags += ["--shutdown-delay=2s", "--shutdown-grace=1s"]
        self.replicas = [self.enterContext(Server.on_loopback(*flags)) for _ in range(2)]

    def planner(self, target, *options):
        # The client's own retries would hide a lost call.
        channel = connect(target, options=[("grpc.enable_retries", 0), *options])
        return stubs.PlannerServiceStub(self.enterContext(channel))

    def through_envoy(self):
        envoy = self.enterContext(Envoy(self.folder, self.replicas))
        wait_for("Envoy to find both replicas", lambda: envoy.healthy() == 2)
        return self.planner(envoy.address)

    def check_answers(self, load):
        outcomes = {(answer.status, answer.sum_of_costs) for answer in load.answers}
        self.assertEqual(outcomes, {(pb.SOLVE_STATUS_OPTIMAL, load.answers[0].lower_bound)})

    def check_sharing(self, planner):
        with Load(planner, easy_request()) as load:
            load.more(200)
        self.check_answers(load)
        wait_for("each call to be counted once", lambda: sum(map(solved, self.replicas)) == len(load.answers))
        self.assertGreater(min(map(solved, self.replicas)), len(load.answers) / 10)

    def test_envoy_shares_the_calls_of_one_connection(self):
        self.check_sharing(self.through_envoy())

    def test_a_round_robin_client_shares_its_calls(self):
        target = "ipv4:" + ",".join(replica.address for replica in self.replicas)
        policy = json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})
        # A list of addresses stands in for the headless Service's name, but is no valid authority.
        options = {"grpc.service_config": policy, "grpc.default_authority": "clearway-headless:50051"}
        self.check_sharing(self.planner(target, *options.items()))

    def test_stopping_a_replica_loses_no_call(self):
        planner = self.through_envoy()
        search = planner.SolveStream(endless_request(), timeout=600)
        first = next(message.best for message in search if message.best.paths)
        (leaving,) = [r for r in self.replicas if r.total("clearway_busy_workers", pool="searches")]

        with Load(planner, easy_request()) as load:
            load.until("calls on both replicas", lambda: min(map(solved, self.replicas)) >= 10)
            self.assertEqual(leaving.total("clearway_calls_total", method="SolveStream"), 0)
            leaving.process.terminate()
            self.assertEqual(leaving.process.wait(PATIENCE), 0)
            load.more(100)
        self.check_answers(load)

        *_, last = (message.best for message in search)
        self.assertEqual(last.status, pb.SOLVE_STATUS_FEASIBLE)
        self.assertLessEqual(last.sum_of_costs, first.sum_of_costs)

    def test_reloading_a_ranker_loses_no_call(self):
        def reloads(result):
            return [r.total("clearway_reloads_total", kind="ranker", result=result) for r in self.replicas]

        with Load(self.through_envoy(), easy_request(selector="site")) as load:
            load.more(1)
            for count in range(1, RELOADS + 1):
                publish(self.rankers, {"site.ranker.json": ranker(count)})
                load.until("both to reload", lambda count=count: min(reloads("ok")) >= count)
                # At least one of these began after the reload.
                load.more(CALLERS + 1)
        self.check_answers(load)
        self.assertEqual((reloads("ok"), reloads("failed")), ([RELOADS] * 2, [0, 0]))
        self.assertEqual(len({answer.stats.selector for answer in load.answers}), RELOADS + 1)


if __name__ == "__main__":
    unittest.main()
