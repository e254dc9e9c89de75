"""Tells manifests and batch scripts which files are hopsim, since this process is Python."""

import os
import sys
import sysconfig

from hopsim import _core

_NAME = "hopsim.exe" if os.name == "nt" else "hopsim"


def _command() -> str:
    started = os.path.abspath(sys.argv[0]) if sys.argv else ""
    if os.path.basename(started) == _NAME and os.path.isfile(started):
        return started
    schemes = [sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")]
    paths = [os.path.join(sysconfig.get_path("scripts", scheme), _NAME) for scheme in schemes]
    return next(filter(os.path.isfile, paths), _NAME)


def declare() -> None:
    _core.declare_program(_core.__file__, _command())
