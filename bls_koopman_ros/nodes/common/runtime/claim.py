"""Keeping two vehicles' drivers on one computer from sharing their topics."""

import os
import socket
import sys

from ....errors import InputError
from ....files import PACKAGE


def claim(namespace: str, mend: str) -> socket.socket:
    """Hold a ROS domain and namespace until the socket is closed, or this process ends. It works on Linux only."""
    if sys.platform != "linux":
        return socket.socket()
    held, domain = socket.socket(socket.AF_UNIX), os.environ.get("ROS_DOMAIN_ID") or "0"
    try:
        held.bind(f"\0{PACKAGE} {domain} {namespace}".encode()[:100])  # an abstract name leaves no file behind
    except OSError:
        held.close()
        raise InputError(
            f"another flight or shadow on this computer has the namespace '{namespace}' of ROS domain {domain}, and "
            f"each would take the other's states for its own. End that one, or {mend}."
        ) from None
    return held
