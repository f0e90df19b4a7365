"""The error that users see in place of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, key, topic or value cannot be used. The message names it and the mend."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or lists them."""
    options = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(word).lower(), options, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{options[near[0]]}'?"
    listed = ", ".join(list(options.values())[:30])
    return f"Choose from: {listed}." if listed else "There are none."
