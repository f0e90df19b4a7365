"""Learn a Koopman model of a vehicle from its recordings, and fly the vehicle with MPC."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control.controller import Controller
    from .control.supervision.supervisor import Command
    from .errors import InputError
    from .koopman.model import KoopmanModel

__version__ = "0.1.0"
__all__ = ["Command", "Controller", "InputError", "KoopmanModel"]

_HOMES = {
    "Command": ".control.supervision.supervisor",
    "Controller": ".control.controller",
    "InputError": ".errors",
    "KoopmanModel": ".koopman.model",
}


def __getattr__(name: str) -> Any:
    # Lazy, because the nodes must set their signal mask before NumPy starts its threads.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
