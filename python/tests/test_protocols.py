"""What a protocol in Python can ask and say, and what becomes of its faults."""

import json
import traceback
from pathlib import Path

import pytest

import hopsim


class Stubborn(hopsim.Router):
    """Messages go up the line as far as `last`."""

    last: int = 2
    metrics = {"handled": "Messages that a node handled."}
    losses = {"tired": "the node would go no further"}

    def send(self, node, message):
        node.count("handled", 0.5)
        if message.destination == node.id:
            node.deliver(message)
        elif node.id == self.last:
            node.lose(message, "tired")
        else:
            node.unicast(node.id + 1, message)

    def receive(self, node, sender, message, header):
        self.send(node, message)


def test_own_metrics_and_losses_are_in_every_output(command, line):
    results = hopsim.run(line, protocols=["aodv", Stubborn], runs=2, out="study")
    assert results.runs.handled.isna().tolist() == [True, False] * 2
    assert results.runs[["handled", "lost_tired", "lost_unexplained"]].iloc[1].tolist() == [
        15,
        10,
        0,
    ]
    assert {"handled", "lost_tired"} <= set(results.summary.metric) and "handled" in results.figures
    # The folder needs no plugin.
    for text in (
        str(results),
        command("report", "study").stdout,
        Path("study/report.html").read_text(encoding="utf-8"),
    ):
        assert "handled" in text and "the node would go no further" in text
    stored = json.loads(command("report", "study", "--format", "json").stdout)
    assert (
        stored["runs"][1]["losses"] == {"tired": 10}
        and stored["summary"][1]["metrics"]["handled"]["mean"] == 15
    )


def test_parameters_are_swept_and_set_for_groups(line):
    runs = hopsim.run(line, protocols=[Stubborn], sweep={"protocol.stubborn.last": [1, 5]}).runs
    assert runs.delivered.tolist() == [0, 10]
    line["group"] = [{"name": "eager", "nodes": [2], "protocol": {"last": 9}}]
    assert hopsim.run(line, protocols=[Stubborn]).runs.delivered[0] == 10


def test_a_fallback_takes_what_a_router_loses(line):
    class Everyone(hopsim.Forwarding):
        pass

    assert (
        hopsim.run(line, protocols=[{"name": Stubborn, "fallback": Everyone}]).runs.delivered[0]
        == 10
    )


def test_a_node_knows_itself_and_its_neighbours(line):
    seen = {}

    class Curious(hopsim.Relay):
        needs = ["neighbour_positions", "two_hop"]
        delay: float = 1.0

        def first_copy(self, node, copy):
            facts = node.position, node.neighbours, node.neighbour_positions, node.two_hop
            seen[node.id] = (
                facts,
                (copy.sender, copy.hops, copy.source, copy.destination),
                self.delay,
                node.battery,
            )
            return True

    hopsim.run(
        line | {"link": {}, "energy": {"battery": 1}},
        protocols=[{"name": Curious, "delay": "20ms"}],
    )
    facts, copy, delay, battery = seen[2]
    assert facts == ((400, 0), [1, 3], {1: (200, 0), 3: (600, 0)}, {1: [0, 2], 3: [2]})
    assert (copy, delay) == ((1, 2, 0, 3), 0.02) and 0.5 < battery < 1


@pytest.mark.parametrize("preset", [None, "one"])
def test_a_forwarding_rules_timer_has_it_decide_again(line, preset):
    class Late(hopsim.Forwarding):
        def start(self, node):
            node.set_timer(16)

        def timeout(self, node):
            assert node.id != 0 or (len(node.bundles), node.neighbours) == (10, [1])

        def decide(self, node, bundle, peer):
            return node.now >= 16

    line["link"] = {"model": "contact", "range": 250}
    runs = hopsim.run(line, protocols=[{"name": Late, "preset": preset}]).runs
    assert runs.delivered[0] == 10 and runs.delay_max_s[0] == pytest.approx(11, abs=0.2)


def test_a_full_buffer_drops_what_is_worth_least(line):
    class KeepsOldest(hopsim.Forwarding):
        def worth(self, node, bundle):
            return -bundle.created

    line |= {
        "link": {"model": "contact", "range": 250},
        "outage": [{"nodes": [1], "from": 0, "to": 16}],
    }
    runs = hopsim.run(line, protocols=[{"name": KeepsOldest, "buffer_messages": 1}]).runs
    assert runs.delivered[0] == 1 and runs.delay_max_s[0] == pytest.approx(11, abs=0.2)


def test_held_messages_are_under_way(line):
    class Hoarder(Stubborn):
        def __init__(self):
            self.kept = []

        def send(self, node, message):
            self.kept.append(message)

        def held(self):
            return self.kept

    assert hopsim.run(line, protocols=[Hoarder]).runs.pending[0] == 10


def test_an_exception_names_its_node_time_and_line(line):
    class Faulty(hopsim.Relay):
        def first_copy(self, node, copy):
            return 1 / (node.id - 2) < 9

    with pytest.raises(
        hopsim.ProtocolError,
        match=r"`faulty` failed at node 2, 5.002 s in the run with seed 1: ZeroDiv",
    ) as raised:
        hopsim.run(line, protocols=["flood", Faulty], runs=1)
    assert (
        traceback.extract_tb(raised.value.__cause__.__traceback__)[-1].line
        == "return 1 / (node.id - 2) < 9"
    )


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda node, message: node.unicast(9, message), "no node has the address 9"),
        (lambda node, message: node.unicast(0, message), "cannot send to itself"),
        (lambda node, message: node.broadcast(header=[1], size=1), "must be immutable"),
        (lambda node, message: node.broadcast(header=1), "give the bytes"),
        (lambda node, message: node.broadcast(kind="hello"), "`kind` is one of"),
        (lambda node, message: node.set_timer(float("nan")), "0 or more seconds"),
        (lambda node, message: node.deliver(message), "for another node"),
        (lambda node, message: node.lose(message, "bored"), "not among the class's `losses`"),
        (lambda node, message: node.count("other"), "not among the class's `metrics`"),
        (lambda node, message: node.rng.seed(1), "seeded by its run"),
        (lambda node, message: exit(3), "SystemExit"),
    ],
)
def test_misuse_is_explained(line, misuse, complaint):
    class Careless(Stubborn):
        def send(self, node, message):
            misuse(node, message)

    with pytest.raises(hopsim.ProtocolError, match=complaint):
        hopsim.run(line, protocols=[Careless])


def test_a_node_that_is_kept_is_of_no_use_later(line):
    kept = []

    class Keeper(hopsim.Relay):
        def first_copy(self, node, copy):
            kept.append(node)
            return True

    hopsim.run(line, protocols=[Keeper])
    with pytest.raises(RuntimeError, match="only within the method"):
        _ = kept[0].position


def relay(name="Mine", **attributes):
    return type(name, (hopsim.Relay,), {"first_copy": lambda *_: True} | attributes)


def refuse(self):
    raise ValueError("too odd")


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        (relay("Gossip"), "another protocol has that name"),
        (relay(name="a b"), "cannot be a protocol's name"),
        (type("Mine", (hopsim.Relay,), {"first_cpy": id}), "is `first_cpy` meant"),
        (relay(metrics={"delivery": ""}), "hopsim uses that name itself"),
        (relay(metrics={"../x": ""}), "starts with a letter"),
        (relay(jitter=1.0, __annotations__={"jitter": float}), "gives the key `jitter`"),
        (relay(table=[], __annotations__={"table": list}), "not a bool, int, float or str"),
        (relay(__init__=refuse), "too odd"),
        ({"name": Stubborn, "lats": 1}, "did you mean `last`"),
        ({"name": Stubborn, "last": 1.5}, "last"),
        (relay(first_copy=lambda *_: None), "gave None, not True, False or a Wait"),
        (relay(first_copy=lambda _, node, __: node.neighbours), "needs = "),
        (relay(header=lambda *_: 1), "header_size"),
    ],
)
def test_a_faulty_class_is_explained(line, block, complaint):
    with pytest.raises((hopsim.InputError, hopsim.ProtocolError), match=complaint):
        hopsim.run(line, protocols=[block])


PLUGIN = """import hopsim

LAST = {}

class Mine(hopsim.Relay):
    "Relays near the source."

    def first_copy(self, node, copy):
        return 1 / LAST < 9 and copy.hops <= LAST
"""


def test_the_command_loads_a_plugin_and_redoes_its_runs_when_it_changes(command, line):
    hopsim.run(line, protocols=["flood"], out="first")
    arguments = [
        "run",
        "first/scenario.toml",
        "--plugin",
        "mine.py",
        "--out",
        "study",
        "--set",
        "protocol=[{name='flood'},{name='mine'}]",
    ]
    for last, reused, delivered in (1, None, 0), (1, 2, 0), (2, 1, 10):
        Path("mine.py").write_text(PLUGIN.format(last))
        told = command(*arguments).stderr
        assert f"Took {reused} finished" in told if reused else "Took" not in told
        assert hopsim.load("study").runs.delivered[1] == delivered
    assert "Relays near the source." in command("protocols", "mine", "--plugin", "mine.py").stdout
    Path("mine.py").write_text(PLUGIN.format(0))
    told = command(*arguments, code=1).stderr
    assert (
        'mine.py", line 9, in first_copy' in told
        and "error: `mine` failed at node 1, 5.001 s" in told
    )
    Path("mine.py").write_text("import hopsim\nclass (")
    assert 'mine.py", line 2' in command(*arguments, code=2).stderr
