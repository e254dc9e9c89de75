"""Looks a protocol's class over, and describes it to the simulator."""

import difflib
import inspect
import re
import typing
from collections.abc import Mapping

from hopsim._errors import InputError, refusal
from hopsim._fingerprint import fingerprint
from hopsim._protocols import Forwarding, Protocol, Relay, Router

Value = bool | int | float | str

_KINDS: dict[type[Protocol], tuple[str, list[str]]] = {
    Relay: ("relay", ["first_copy"]),
    Forwarding: ("forwarding", []),
    Router: ("router", ["send", "receive"]),
}
# Attributes that are read from the class, and keys that a scenario gives to every protocol.
_NOT_PARAMETERS = {
    "name",
    "metrics",
    "losses",
    "needs",
    "header_size",
    "own_jitter",
    "records_paths",
}
_TAKEN_KEYS = {"label", "discovery", "fallback"}


def name_of(cls: type[Protocol]) -> str:
    """A subclass does not inherit its name."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|_", "-", cls.__name__).lower().strip("-")
    return str(vars(cls).get("name", words))


class Definition:
    """What the compiled part reads of a class."""

    def __init__(self, cls: type[Protocol]) -> None:
        self._cls = cls
        self.name = name_of(cls)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_+-]{0,39}", self.name):
            fix = "give it a `name` of up to 40 letters, digits, `-`, `_` and `+`"
            raise self._refusal(f"{self.name!r} cannot be a protocol's name", fix)
        bases = [base for base in _KINDS if issubclass(cls, base)]
        if len(bases) != 1:
            fix = "subclass just one of hopsim.Relay, hopsim.Forwarding and hopsim.Router"
            raise self._refusal("this is not one kind of protocol", fix)
        self.kind, required = _KINDS[bases[0]]
        self.overrides = self._overrides(bases[0], required)
        self.about = " ".join(
            (cls.__doc__ or f"The class {cls.__name__}.").split("\n\n")[0].split()
        )
        self.parameters = self._parameters()
        self.metrics, self.losses = self._terms("metrics"), self._terms("losses")
        if self.losses and self.kind != "router":
            raise self._refusal(
                "only a router loses messages for reasons of its own", "remove `losses`"
            )
        self.own_jitter = getattr(cls, "own_jitter", False)
        self.fingerprint = fingerprint(cls)

    def instantiate(self, values: Mapping[str, Value]) -> Protocol:
        instance = self._cls.__new__(self._cls)
        for key, value in values.items():
            setattr(instance, key, value)
        self._cls.__init__(instance)
        return instance

    def _refusal(self, cause: str, fix: str) -> InputError:
        return refusal(f"class {self._cls.__name__}", cause, fix)

    def _overrides(self, base: type[Protocol], required: list[str]) -> set[str]:
        methods = [name for name, value in vars(base).items() if inspect.isfunction(value)]
        own = {name for name in methods if getattr(self._cls, name) is not getattr(base, name)}
        for method in required:
            if method not in own:
                near = difflib.get_close_matches(method, set(dir(self._cls)) - {method}, 1)
                fix = f"is `{near[0]}` meant to be it?" if near else "add it"
                raise self._refusal(f"the method `{method}` is missing", fix)
        return own

    def _terms(self, attribute: str) -> list[tuple[str, str]]:
        terms = getattr(self._cls, attribute, {})
        if not isinstance(terms, Mapping):
            fix = 'write it as {"name": "what it means"}'
            raise self._refusal(f"`{attribute}` is not a dict", fix)
        return [(str(name), str(meaning)) for name, meaning in terms.items()]

    def _parameters(self) -> list[tuple[str, Value, str]]:
        hints: dict[str, object] = {}
        for cls in reversed(self._cls.__mro__):
            if cls not in (*_KINDS, Protocol):
                hints.update(self._annotations(cls))
        parameters = []
        for name, hint in hints.items():
            is_class_variable = typing.ClassVar in (hint, typing.get_origin(hint))
            if (
                name in _NOT_PARAMETERS
                or name.startswith("_")
                or is_class_variable
                or not hasattr(self._cls, name)
            ):
                continue
            parameters.append(self._parameter(name, hint))
        return parameters

    def _annotations(self, cls: type) -> dict[str, object]:
        try:
            return dict(inspect.get_annotations(cls, eval_str=True))
        except Exception as error:
            fix = "import what they name at the top of the file"
            raise self._refusal(f"its annotations cannot be read: {error}", fix) from None

    def _parameter(self, name: str, hint: object) -> tuple[str, Value, str]:
        default, notes = getattr(self._cls, name), []
        if typing.get_origin(hint) is typing.Annotated:
            hint, *notes = typing.get_args(hint)
        if name in _TAKEN_KEYS:
            raise self._refusal(
                f"scenarios use the key `{name}` themselves", "rename the parameter"
            )
        if hint is float and type(default) is int:
            default = float(default)
        if (
            not isinstance(default, Value)
            or hint not in (bool, int, float, str)
            or not isinstance(default, hint)
        ):
            fix = "give it a default of its type; or make it a ClassVar, or set it in `__init__`"
            raise self._refusal(f"the parameter `{name}` is not a bool, int, float or str", fix)
        return name, default, " ".join(note for note in notes if isinstance(note, str))
