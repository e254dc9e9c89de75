"""A hash of a protocol's code, by which a result folder tells whether its runs still hold.

It is taken from the objects in memory, since a class in a notebook has no file, and a file may have
been edited since it was imported. It follows the names that the code uses, as far as those are the
user's own and not a library's.
"""

import hashlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator
from functools import cache

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# These differ with where the class stands, or only describe it.
_IGNORED = {
    "__module__",
    "__doc__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__annotations__",
    "__annotate_func__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "_abc_impl",
}


@cache
def _libraries() -> tuple[str, ...]:
    return tuple(
        sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")
    )


def _is_library(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    if top == "hopsim" or top in sys.stdlib_module_names:
        return True
    path = getattr(sys.modules.get(top), "__file__", None) or ""
    return top != "__main__" and (path.startswith(_libraries()) or "site-packages" in path)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


class _Walk:
    def __init__(self, home: str) -> None:
        self.seen: dict[int, object] = {}
        # An installed package may hold the protocol itself.
        self.home = home.partition(".")[0]

    def is_foreign(self, module_name: str | None) -> bool:
        return (module_name or "").partition(".")[0] != self.home and _is_library(module_name)

    def describe(self, value: object) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if isinstance(value, tuple):
            return repr([self.describe(item) for item in value])
        if isinstance(value, set | frozenset):
            return repr(sorted(self.describe(item) for item in value))
        if id(value) in self.seen:
            return "again"
        self.seen[id(value)] = value
        text = repr([type(value).__name__, *map(self.describe, self.parts(value))])
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    def parts(self, value: object) -> list[object]:
        match value:
            case list():
                return value
            case dict():
                return list(value.items())
            case types.CodeType():
                return [value.co_code, value.co_consts, value.co_names]
            case types.ModuleType() if self.is_foreign(value.__name__):
                return [value.__name__]
            case types.ModuleType():
                return [item for item in vars(value).items() if not item[0].startswith("__")]
            case type() | types.FunctionType() if self.is_foreign(value.__module__):
                return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
            case type():
                return [
                    *value.__bases__,
                    *(item for item in vars(value).items() if item[0] not in _IGNORED),
                ]
            case types.FunctionType():
                used = [value.__globals__.get(name) for name in _names(value.__code__)]
                cells = [self.content(cell) for cell in value.__closure__ or ()]
                return [value.__code__, value.__defaults__, value.__kwdefaults__, *used, *cells]
            case property():
                return [value.fget]
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if not self.is_foreign(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        try:
            # Such as an array of weights.
            return [hashlib.sha256(pickle.dumps(value)).digest()]
        except Exception:
            return []

    @staticmethod
    def content(cell: types.CellType) -> object:
        try:
            return cell.cell_contents
        except ValueError:
            return None


def fingerprint(cls: type) -> str:
    return _Walk(cls.__module__).describe(cls)
