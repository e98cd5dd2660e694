"""One text for two readers: a message names arguments as Python does, and the command as flags.

In a message, `samples=` becomes --samples, `exact=True` --exact, `method="split"` --method split,
and `every=7` --every 7. `samples=[10, 20]` becomes --samples 10,20, and a list of texts
repeats the flag, as does a dict: `growth={"load": "2%"}` becomes --growth load=2%.
The backticks are part of the text.
"""

import re
import shlex
from collections.abc import Container

_FLAGS = {
    "overwrite": "force",
    "formats": "format",
    "skip_columns": "skip-column",
    "columns": "column",
    "show_all": "all",
}
_ARGUMENT = re.compile(r"`([a-z][a-z0-9_]*)=([^`]*)`")
_QUOTED = re.compile(r""" "[^"]*" | '[^']*' """, re.VERBOSE)
_ENTRY = re.compile(rf"({_QUOTED.pattern}) : \s* ({_QUOTED.pattern} | [^,}}]+)", re.VERBOSE)
_QUOTES = "\"'"


def as_flags(message: str, offered: Container[str] | None = None) -> str:
    """The message with its arguments spelt as flags, if those are among the `offered` ones."""

    def respelt(found: re.Match[str]) -> str:
        flag = f"--{_FLAGS.get(found[1], found[1].replace('_', '-'))}"
        return _with_value(flag, found[2]) if offered is None or flag in offered else found[0]

    return _ARGUMENT.sub(respelt, message)


def _with_value(flag: str, value: str) -> str:
    if value in ("", "True"):
        return flag
    if value == "False":
        return f"--no-{flag[2:]}"
    if value[0] + value[-1] == "{}":
        pairs = (f"{name[1:-1]}={item.strip(_QUOTES)}" for name, item in _ENTRY.findall(value))
        return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs) or flag
    if value[0] + value[-1] != "[]":
        return f"{flag} {_unquoted(value)}"
    if texts := re.findall(_QUOTED, value):
        return " ".join(f"{flag} {_unquoted(text)}" for text in texts)
    return f"{flag} {value[1:-1].replace(' ', '')}"


def _unquoted(value: str) -> str:
    """Quotes stay where a shell needs them."""
    plain = re.fullmatch(r"""(["'])([\w.,:%/=+-]+)\1""", value)
    return plain[2] if plain else value
