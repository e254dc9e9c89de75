"""AODV with one change: routes avoid the nodes that are low on energy."""

from collections.abc import Sequence
from typing import Annotated

import hopsim


class SpareBattery(hopsim.Relay):
    """The less energy a node has, the later it passes a request on; near the end, not at all."""

    reserve: Annotated[float, "The share of its battery that a node keeps for itself."] = 0.2
    longest_wait: Annotated[float, "How long a node with no energy would wait."] = 0.05
    metrics = {"refused": "Requests that a node did not pass on, to spare its battery."}

    def __init__(self) -> None:
        if not 0 <= self.reserve <= 1:
            raise ValueError("`reserve` must be from 0 to 1")

    def first_copy(self, node: hopsim.RelayNode, copy: hopsim.Heard) -> bool | hopsim.Wait:
        if node.battery < self.reserve:
            node.count("refused")
            return False
        return hopsim.Wait(self.longest_wait * (1 - node.battery))

    def timeout(self, node: hopsim.RelayNode, copies: Sequence[hopsim.Heard]) -> bool:
        return True
