"""Protocols in Python give what their built-in twins give."""

import pandas as pd
import pytest

import hopsim

FIELD = {
    "duration": 20,
    "runs": 4,
    "world": {
        "nodes": 80,
        "area": [1200, 900],
        "mobility": {"model": "random-waypoint", "speed": [1, 10]},
    },
    "traffic": [
        {"kind": "broadcast", "count": 5, "interval": 2},
        {"kind": "cbr", "flows": 3, "interval": 2},
    ],
}
WALKERS = {
    "duration": "30min",
    "runs": 3,
    "world": {
        "nodes": 25,
        "area": [600, 600],
        "mobility": {"model": "random-waypoint", "speed": [1, 3]},
    },
    "link": {"model": "contact", "range": 30},
    "traffic": [{"kind": "cbr", "flows": 10, "interval": "3min"}],
}


class MyGossip(hopsim.Relay):
    p: float = 0.65
    k: int = 1

    def first_copy(self, node, copy):
        return node.rng.random() < (1 if copy.hops < self.k else self.p)


class MyCounter(hopsim.Relay):
    own_jitter = True

    def first_copy(self, node, copy):
        return hopsim.Wait(node.rng.uniform(0, node.jitter))

    def later_copy(self, node, copies):
        return False if len(copies) >= 3 else None

    def timeout(self, node, copies):
        return True


class MyEpidemic(hopsim.Forwarding):
    def decide(self, node, bundle, peer):
        return True


class MySpray(hopsim.Forwarding):
    copies: int = 8

    def split(self, copies):
        return copies - copies // 2, copies // 2


class MyFirstContact(hopsim.Forwarding):
    records_paths = True

    def split(self, copies):
        return 0, copies

    def decide(self, node, bundle, peer):
        return not bundle.has_been_at(peer.id)


def both(scenario, theirs, ours, **options):
    blocks = [block | {"label": label} for block, label in [(theirs, "theirs"), (ours, "ours")]]
    return hopsim.run(scenario, protocols=blocks, **options)


def assert_equal(results):
    theirs, ours = (
        runs.drop(columns="protocol").reset_index(drop=True)
        for _, runs in results.runs.groupby("protocol", sort=False)
    )
    assert theirs.delivered.sum() > 0
    pd.testing.assert_frame_equal(theirs, ours, check_exact=True)


def assert_within_intervals(results, *metrics):
    for metric in metrics:
        theirs, ours = results.summary.query("metric == @metric").itertuples()
        assert abs(theirs.mean - ours.mean) <= theirs.ci95, metric


@pytest.mark.filterwarnings("ignore:.*can die out")
@pytest.mark.parametrize("link", ["802.11", "ideal"])
def test_gossip_tosses_the_same_coins(link):
    keys = {"p": 0.5, "k": 2}
    assert_equal(
        both(
            FIELD | {"link": {"model": link}},
            {"name": "gossip", **keys},
            {"name": MyGossip, **keys},
        )
    )


def test_gossip_spreads_route_requests():
    # Built-in gossip floods the small rings of a search, so the search here has none.
    aodv = {"name": "aodv", "ttl_threshold": 0}
    keys = {"p": 0.7, "k": 1}
    assert_equal(
        both(
            FIELD,
            aodv | {"discovery": {"name": "gossip", **keys}},
            aodv | {"discovery": {"name": MyGossip, **keys}},
        )
    )


def test_a_rule_that_waits_is_the_counter_based_one():
    assert_within_intervals(
        both(FIELD, {"name": "counter"}, {"name": MyCounter}),
        "tx_per_broadcast",
        "broadcast_delay_mean_s",
    )


@pytest.mark.parametrize("preset", [None, "one"])
@pytest.mark.parametrize(
    ("theirs", "ours"), [("epidemic", MyEpidemic), ("first-contact", MyFirstContact)]
)
def test_forwarding_rules_that_decide(theirs, ours, preset):
    results = both(WALKERS, {"name": theirs, "preset": preset}, {"name": ours, "preset": preset})
    assert_within_intervals(results, "delivery", "delay_mean_s", "transfers")


@pytest.mark.parametrize("preset", [None, "one"])
def test_spray_and_wait_splits_alike(preset):
    keys = {"copies": 4, "preset": preset}
    assert_equal(both(WALKERS, {"name": "spray-and-wait", **keys}, {"name": MySpray, **keys}))


def test_results_do_not_depend_on_threads_or_on_earlier_runs():
    class Noisy(hopsim.Relay):
        def __init__(self):
            self.seen = 0

        def first_copy(self, node, copy):
            self.seen += 1
            return node.rng.gauss(0, 1) + node.rng.choice([0, 1]) > -self.seen / 10

    first, second = (
        hopsim.run(FIELD, protocols=[Noisy], threads=threads).runs for threads in (1, 3)
    )
    assert first.equals(second) and first.transmissions.nunique() > 1
    assert (
        hopsim.run(FIELD, protocols=[Noisy], seed=3, runs=1).runs.transmissions[0]
        == first.transmissions[2]
    )
