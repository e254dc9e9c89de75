"""A fast simulator for multi-hop wireless networks.

>>> import hopsim
>>> results = hopsim.run("my.toml", set={"link.range": 200}, runs=20)
>>> results.summary  # a pandas frame

To compare a protocol of your own, subclass `Relay`, `Forwarding` or `Router`.
"""

from hopsim import _core, _program
from hopsim._core import (
    Bundle,
    CarrierNode,
    Heard,
    Message,
    Node,
    Peer,
    RelayNode,
    RouterNode,
    Wait,
)
from hopsim._errors import InputError, InputWarning, InternalError, ProtocolError
from hopsim._figures import Figure
from hopsim._protocols import Forwarding, Relay, Router
from hopsim._results import Results
from hopsim._run import load, run

__version__: str = _core.VERSION
__all__ = [
    "Bundle",
    "CarrierNode",
    "Figure",
    "Forwarding",
    "Heard",
    "InputError",
    "InputWarning",
    "InternalError",
    "Message",
    "Node",
    "Peer",
    "ProtocolError",
    "Relay",
    "RelayNode",
    "Results",
    "Router",
    "RouterNode",
    "Wait",
    "load",
    "run",
]

_program.declare()
