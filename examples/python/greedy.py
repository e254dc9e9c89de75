"""A whole router: greedy geographic forwarding."""

import math
from typing import Annotated, Any

import hopsim


class Greedy(hopsim.Router):
    """Each node hands a message to the neighbour that is nearest to the addressee."""

    interval: Annotated[float, "The time between a node's beacons."] = 1.0
    losses = {"dead_end": "no neighbour was nearer to the addressee"}

    def __init__(self) -> None:
        # By neighbour: where it was, and when it said so.
        self.heard: dict[int, tuple[tuple[float, float], float]] = {}

    def start(self, node: hopsim.RouterNode) -> None:
        node.set_timer(node.rng.uniform(0, self.interval))

    def timeout(self, node: hopsim.RouterNode, timer: Any) -> None:
        node.broadcast(header=node.position, size=8, kind="beacon")
        node.set_timer(self.interval * node.rng.uniform(0.5, 1.5))

    def send(self, node: hopsim.RouterNode, message: hopsim.Message) -> None:
        self.forward(node, message, node.locate(message.destination))

    def receive(
        self, node: hopsim.RouterNode, sender: int, message: hopsim.Message | None, header: Any
    ) -> None:
        if message is None:
            self.heard[sender] = (header, node.now)
        elif message.destination == node.id:
            node.deliver(message)
        else:
            self.forward(node, message, header)

    def undelivered(
        self, node: hopsim.RouterNode, to: int, message: hopsim.Message | None, header: Any
    ) -> None:
        self.heard.pop(to, None)
        if message is not None:
            self.forward(node, message, header)

    def forward(self, node: hopsim.RouterNode, message: hopsim.Message, goal: Any) -> None:
        oldest = node.now - 3 * self.interval
        gaps = {id: math.dist(at, goal) for id, (at, time) in self.heard.items() if time > oldest}
        best = min(gaps, key=gaps.__getitem__, default=None)
        if message.hops >= 64:
            node.lose(message, "hop_limit")
        elif message.destination in gaps:
            node.unicast(message.destination, message, header=goal, size=8)
        elif best is not None and gaps[best] < math.dist(node.position, goal):
            node.unicast(best, message, header=goal, size=8)
        else:
            node.lose(message, "dead_end")
