"""The built-in reporters."""

from netframe import hookimpl
from netframe_builtin.reporters.text import Text


@hookimpl
def netframe_reporters() -> dict[str, type]:
    return {"text": Text}
