"""Drive and timetable a metro line for least electricity.

The names below, ``plots`` and the command line are the public interface. All other
modules are inner ones, and may move.
"""

from typing import Any

import lazy_loader

# Each name of __init__.pyi is imported on first use, so a command starts at once.
_attribute, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name != "__version__":
        return _attribute(name)
    from importlib.metadata import version

    return version("paper-repro")
