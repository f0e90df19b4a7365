"""A number that the user gave with its unit."""

import re


class Degrees(float):
    """An angle in degrees. It becomes radians once its signal is known to be an angle."""


def without_degrees(text: str) -> tuple[str, bool]:
    """Return a text without a last word that means degrees, and whether it had one."""
    plain, count = re.subn(r"\s*(deg|degrees|°)$", "", text.strip(), flags=re.I)
    return plain, bool(count)
