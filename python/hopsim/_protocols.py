"""The classes that a protocol of your own starts from."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

from hopsim._core import Bundle, CarrierNode, Heard, Message, Peer, RelayNode, RouterNode, Wait


class Protocol:
    """What the three kinds share.

    Each node has an instance of its own. An annotated attribute with a default, such as
    `p: float = 0.7`, is a parameter that scenarios can set; `Annotated[float, "..."]` gives it
    help. Parameters are set before `__init__`, which takes no arguments and may refuse them with a
    `ValueError`. Times are in seconds.
    """

    name: ClassVar[str]
    """Its name in a scenario. By default `LowEnergy` is called `low-energy`."""

    metrics: ClassVar[Mapping[str, str]] = {}
    """The name and the meaning of each metric that it counts with `node.count`."""


class Relay(Protocol):
    """A rule by which a node decides whether to pass a broadcast or a route request on.

    hopsim drops the duplicates, adds the jitter and sends the beacons.
    """

    needs: ClassVar[Sequence[str]] = ()
    """What the node must know of others: "neighbours", "neighbour_positions" or "two_hop"."""

    header_size: ClassVar[int] = 0
    """The bytes that `header` takes on the air."""

    own_jitter: ClassVar[bool] = False
    """Whether the rule spreads its relays in time by itself, with waits of up to `node.jitter`."""

    def header(self, node: RelayNode) -> Hashable:
        """What the node tells its neighbours along with a copy that it sends."""
        return None

    def first_copy(self, node: RelayNode, copy: Heard) -> bool | Wait:
        """The node hears a broadcast for the first time. Does it pass that on?"""
        raise NotImplementedError

    def later_copy(self, node: RelayNode, copies: Sequence[Heard]) -> bool | Wait | None:
        """A waiting node hears it again, as the last of `copies`. `None` waits on."""
        return None

    def timeout(self, node: RelayNode, copies: Sequence[Heard]) -> bool | Wait:
        """The wait is over, and the node has heard these `copies`."""
        raise NotImplementedError("a rule that waits needs a `timeout` method")


class Forwarding(Protocol):
    """A rule on who carries a copy of a message in a delay-tolerant network.

    hopsim keeps the buffer, makes the transfers, and always gives a message to its addressee. With
    no method of its own, a rule is epidemic routing. An instance outlasts an outage of its node.
    """

    copies: int = 1
    """The number of copies that a new message stands for. It may be made a parameter."""

    records_paths: ClassVar[bool] = False
    """Whether each copy lists the nodes that it has been at, for `bundle.has_been_at`."""

    def start(self, node: CarrierNode) -> None:
        """The node is switched on."""

    def summary(self, node: CarrierNode) -> dict[int, float]:
        """What the node tells a neighbour when they meet: a figure for each of some addresses."""
        return {}

    def meet(self, node: CarrierNode, peer: Peer) -> None:
        """The node has met `peer`, and has its summary."""

    def decide(self, node: CarrierNode, bundle: Bundle, peer: Peer) -> bool:
        """Is `peer` to carry a copy? This may be asked several times before one transfer."""
        return True

    def priority(self, node: CarrierNode, bundle: Bundle, peer: Peer) -> float:
        """Of the bundles that go to `peer`, those with higher answers go first."""
        return 0.0

    def split(self, copies: int) -> tuple[int, int]:
        """What a carrier keeps of its `copies`, and what it gives. It depends on nothing else."""
        return 1, 1

    def sent(self, node: CarrierNode, to: int, message_id: int) -> None:
        """A neighbour has got a copy from the node."""

    def worth(self, node: CarrierNode, bundle: Bundle) -> float:
        """If a rule has this, a full buffer drops the bundle with the lowest answer."""
        return 0.0

    def timeout(self, node: CarrierNode) -> None:
        """A timer has run out. Neighbours get the summary again, and `decide` is asked anew."""


class Router(Protocol):
    """A whole routing protocol, for messages from one node to another.

    It passes on, delivers, holds or loses every message that it is given. hopsim floods the
    broadcasts. A node that comes back from an outage gets a new instance.
    """

    losses: ClassVar[Mapping[str, str]] = {}
    """The name and the meaning of each reason of its own that it gives to `node.lose`."""

    def start(self, node: RouterNode) -> None:
        """The node is switched on."""

    def send(self, node: RouterNode, message: Message) -> None:
        """The node's application has a message for another node."""
        raise NotImplementedError

    def receive(self, node: RouterNode, sender: int, message: Message | None, header: Any) -> None:
        """A neighbour broadcast a packet, or sent it to this node."""
        raise NotImplementedError

    def overhear(
        self, node: RouterNode, sender: int, to: int, message: Message | None, header: Any
    ) -> None:
        """A neighbour sent a packet to some other node."""

    def timeout(self, node: RouterNode, timer: Any) -> None:
        """A timer has run out."""
        raise NotImplementedError("a router that sets timers needs a `timeout` method")

    def undelivered(self, node: RouterNode, to: int, message: Message | None, header: Any) -> None:
        """The link hands back a packet that the neighbour `to` did not acknowledge."""
        if message is not None:
            node.lose(message, "link_break")

    def link_changed(self, node: RouterNode, neighbour: int, is_up: bool) -> None:
        """A contact has begun or ended. Only the `contact` link tells that."""

    def held(self) -> Iterable[Message]:
        """The messages that the node keeps for later, which count as under way at the end."""
        return ()
