"""A forwarding rule: messages move towards those who saw the addressee last."""

from typing import Annotated

import hopsim


class LastMet(hopsim.Forwarding):
    """A copy goes to a neighbour that has met the addressee more recently than its carrier has."""

    margin: Annotated[float, "How many seconds more recent that meeting must be."] = 60.0
    metrics = {"meetings": "Times that a node met another."}

    def __init__(self) -> None:
        self.met: dict[int, float] = {}

    def summary(self, node: hopsim.CarrierNode) -> dict[int, float]:
        return self.met

    def meet(self, node: hopsim.CarrierNode, peer: hopsim.Peer) -> None:
        self.met[peer.id] = node.now
        node.count("meetings")

    def decide(self, node: hopsim.CarrierNode, bundle: hopsim.Bundle, peer: hopsim.Peer) -> bool:
        never = float("-inf")
        ours = self.met.get(bundle.destination, never)
        return peer.figure(bundle.destination, never) > ours + self.margin
