"""The door that the user came in by, for code that shows messages and lies below the command line.

Messages are written and saved for Python. A door words them anew only as they are shown.
"""

from collections.abc import Callable
from contextvars import ContextVar

DOOR: ContextVar[Callable[[str], str]] = ContextVar("door", default=str)


def worded(message: str) -> str:
    return DOOR.get()(message)
