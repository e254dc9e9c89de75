"""The generator that is every node's `rng`. It has no state: it draws from the present node."""

import random
from typing import Any, NoReturn

from hopsim import _core


class _NodeRandom(random.Random):
    random = staticmethod(_core.random_unit)

    def __init__(self) -> None:
        pass

    def getrandbits(self, k: int, /) -> int:
        if k < 0:
            raise ValueError("number of bits must be non-negative")
        bits = 0
        for _ in range((k + 63) // 64):
            bits = bits << 64 | _core.random_bits()
        return bits >> (-k % 64)

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        # The library's keeps a second number for the next caller, which may be another node.
        return self.normalvariate(mu, sigma)

    def seed(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a node's generator is seeded by its run")

    getstate = setstate = seed


GENERATOR = _NodeRandom()
