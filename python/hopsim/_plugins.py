"""Files of protocols."""

import hashlib
import os
import sys
import types
from pathlib import Path

from hopsim._errors import refusal
from hopsim._protocols import Protocol


def classes_in(plugin: str | os.PathLike[str]) -> list[type[Protocol]]:
    """Runs a file, and gives the protocols that it defines under names without a leading `_`."""
    path = Path(plugin).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise refusal(plugin, f"cannot read the file: {error.strerror}", "check the path") from None
    # A name of its own keeps a plugin called `random.py` from displacing the library's.
    module = types.ModuleType(f"hopsim_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        # The traceback starts in the plugin, not here.
        error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
        cause = f"{type(error).__name__}: {error}"
        raise refusal(plugin, cause, "mend the file where the traceback shows") from error
    classes = {
        value: None
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Protocol)
        if value.__module__ == module.__name__ and not name.startswith("_")
    }
    if not classes:
        fix = "subclass hopsim.Relay, hopsim.Forwarding or hopsim.Router there"
        raise refusal(plugin, "the file defines no protocol", fix)
    return list(classes)
