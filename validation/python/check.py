"""The README's first example by command and by module, and what Python costs in time."""

import io
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import hopsim

ROOT = Path(__file__).parents[2]
SEEDS = 5


class Coin(hopsim.Relay):
    p: float = 0.8

    def first_copy(self, node: hopsim.RelayNode, copy: hopsim.Heard) -> bool:
        return copy.hops == 1 or node.rng.random() < self.p


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def timed(work: Callable[[], object], clock: Callable[[], float]) -> float:
    start = clock()
    work()
    return clock() - start


def first_example() -> None:
    scenario = ROOT / "examples/aodv-gossip.toml"
    by_command = pd.read_csv(io.StringIO(output("hopsim", "run", scenario, "--format", "csv")))
    by_module = hopsim.run(scenario).runs
    pd.testing.assert_frame_equal(by_module, by_command, check_dtype=False, rtol=1e-14, atol=0)
    print(f"The README's example: {len(by_module)} runs are equal by command and by module.")


def relay_beside_ns2() -> None:
    lines = output(ROOT / "validation/ns2/run.sh", "-t", "m50-1", "AODV").splitlines()
    theirs = next(float(line.split()[1]) for line in lines if line.startswith("cpu_s"))
    for name, discovery in ("built in", {"name": "gossip", "p": 0.8, "k": 2}), ("in Python", Coin):

        def study(discovery: object = discovery) -> None:
            changes = {"protocol.0.discovery": discovery}
            hopsim.run(ROOT / "validation/ns2/scenario.toml", set=changes, runs=SEEDS, threads=1)

        ours = timed(study, time.process_time) / SEEDS
        print(f"m50-1, AODV with gossip {name}: {ours:.3f} CPU s, 1/{theirs / ours:.0f} of ns-2.")


def cost_of_a_call() -> None:
    tiny = {
        "duration": 1,
        "world": {"grid": [1, 2], "spacing": 100},
        "traffic": [{"kind": "broadcast"}],
        "protocol": ["flood"],
    }
    for name, call in [
        ("run", lambda: hopsim.run(tiny)),
        ("run, with a class", lambda: hopsim.run(tiny, protocols=[Coin])),
        ("run, with two frames", lambda: [(results := hopsim.run(tiny)).runs, results.summary]),
    ]:
        seconds = statistics.median(timed(call, time.perf_counter) for _ in range(51))
        print(f"A whole call of {name}, on two nodes: {1000 * seconds:.1f} ms.")


if __name__ == "__main__":
    first_example()
    relay_beside_ns2()
    cost_of_a_call()
