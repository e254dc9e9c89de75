"""The `hopsim` command."""

import signal
import sys
import traceback
from pathlib import Path

from hopsim import _core
from hopsim._definition import Definition
from hopsim._errors import InputError, InternalError, ProtocolError
from hopsim._plugins import classes_in


def _load(plugin: Path) -> list[Definition]:
    return [Definition(cls) for cls in classes_in(plugin)]


def main() -> int:
    # A result folder survives a sudden end, so Ctrl-C need not wait for anything.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return _core.main(["hopsim", *sys.argv[1:]], _load)
    except (InputError, InternalError, ProtocolError) as error:
        if error.__cause__ is not None:
            traceback.print_exception(error.__cause__)
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
