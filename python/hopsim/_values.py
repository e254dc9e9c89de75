"""Python's values as those that a scenario can have."""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping

from hopsim._definition import name_of
from hopsim._errors import refusal
from hopsim._protocols import Protocol

_MAX_DEPTH = 32
_MAX_ITEMS = 10_000_000


def plain(value: object, path: str, classes: list[type[Protocol]], depth: int = 0) -> object:
    """`value` in dicts, lists, numbers and text. A protocol's class becomes its name, and is added
    to `classes`. An entry of `None` is left out."""
    if depth > _MAX_DEPTH:
        raise refusal(path, "this is nested too deeply", "see that it does not contain itself")
    if isinstance(value, type) and issubclass(value, Protocol):
        classes.append(value)
        return name_of(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool() | str():
            return value
        case numbers.Integral() if abs(int(value)) >= 2**63:
            raise refusal(path, "this number is too large", "give one below 2**63")
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return float(value)
        case datetime.timedelta():
            return f"{value.total_seconds()}s"
        case os.PathLike():
            return os.path.abspath(value)
        case Mapping():
            return {
                str(key): plain(item, f"{path}.{key}", classes, depth + 1)
                for key, item in value.items()
                if item is not None
            }
        case Iterable() if (
            not isinstance(value, bytes | set | frozenset)
            and not hasattr(value, "columns")
            and not hasattr(value, "edges")
        ):
            items = list(zip(range(_MAX_ITEMS), value, strict=False))
            if len(items) == _MAX_ITEMS:
                raise refusal(path, "this has no end, or too many items", "give a list")
            return [plain(item, f"{path}.{index}", classes, depth + 1) for index, item in items]
    fix = (
        "give a number, text, a list or a dict; a table goes in `positions`, `links` or `messages`"
    )
    raise refusal(path, f"a scenario cannot have a {type(value).__name__}", fix)


def block(protocol: object) -> object:
    """A `[[protocol]]` block, of which a name or a class is short."""
    return protocol if isinstance(protocol, Mapping) else {"name": protocol}
