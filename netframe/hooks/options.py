"""A component's options: reading them from text, checking them and writing them down."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import numbers
import re
import types
import typing
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import attrs

from netframe.base.errors import NetframeError, suggest

_OPTION_START = re.compile(r",\s*(?=[A-Za-z_][\w-]*(?:\.[^=,]+)?=)")


def parse(text: str) -> dict[str, Any]:
    """Read the command line's form of a component: ``sbm:labels=grade,laplacian=true``."""
    name, _, rest = text.partition(":")
    return {**parse_options(rest), "name": name.strip()}


def parse_options(text: str) -> dict[str, Any]:
    """Read ``a=1,b=x,y,c.key=z`` as ``{"a": 1, "b": ["x", "y"], "c": {"key": "z"}}``."""
    options: dict[str, Any] = {}
    for part in filter(None, _OPTION_START.split(text)):
        key, equals, value = part.partition("=")
        if not equals:
            raise NetframeError(f"The option {part!r} has no value. Write it as name=value.")
        key, dot, inner = key.strip().partition(".")
        key = key.replace("-", "_")
        if dot:
            options.setdefault(key, {})[inner] = _value(value)
        else:
            options[key] = _value(value)
    return options


def _value(text: str) -> Any:
    with contextlib.suppress(ValueError):
        return json.loads(text.lower() if text in ("True", "False") else text)
    if "," in text.strip(","):
        return [_value(item) for item in text.split(",")]
    return text


def option_fields(cls: type) -> dict[str, attrs.Attribute[Any]]:
    """The fields that a user can set, by name."""
    return {field.alias: field for field in attrs.fields(cls) if field.init}


def build(cls: type, options: Mapping[str, Any], who: str) -> Any:
    """Make a component from its options, or say which of them is wrong."""
    fields = option_fields(cls)
    hints: dict[str, Any] = {}
    # Annotations that cannot be resolved go unchecked; the class's own validators still run.
    with contextlib.suppress(Exception):
        hints = typing.get_type_hints(cls) if options else {}
    for key, value in options.items():
        if key not in fields:
            raise NetframeError(f"{who} has no option {key!r}. {suggest(key, fields)}")
        hint = hints.get(fields[key].name)
        if fields[key].converter is None and not _suits(value, hint):
            wanted = hint.__name__ if isinstance(hint, type) else str(hint).replace("typing.", "")
            raise NetframeError(f"{who} needs {wanted} for its option {key!r}, not {value!r}.")
    for key, field in fields.items():
        if field.default is attrs.NOTHING and key not in options:
            raise NetframeError(f"{who} needs a value for its option {key!r}.")
    try:
        return cls(**options)
    except (TypeError, ValueError) as error:
        reason = error.args[0] if error.args else error
        raise NetframeError(f"{who} cannot take these options: {reason}") from error


def _suits(value: object, hint: Any) -> bool:
    """Check a value against a plain annotation. Any other annotation lets it pass."""
    origin = typing.get_origin(hint)
    if origin in (types.UnionType, typing.Union):
        return any(_suits(value, part) for part in typing.get_args(hint))
    if origin is typing.Literal:
        return isinstance(value, typing.Hashable) and value in typing.get_args(hint)
    if hint in (int, float):
        wanted = numbers.Integral if hint is int else numbers.Real
        return isinstance(value, wanted) and not isinstance(value, bool) and math.isfinite(value)
    return isinstance(value, hint) if hint in (bool, str, types.NoneType) else True


def describe(component: object) -> dict[str, Any]:
    """Write a component's options as values that JSON can hold."""
    fields = option_fields(type(component))
    return {key: _plain(getattr(component, field.name)) for key, field in fields.items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "shape") and value.shape == ():
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return f"<{type(value).__name__} {_digest(value)}>"


def _digest(value: object) -> str:
    """Tell apart two values that cannot be written down, such as arrays or functions."""
    import joblib

    try:
        return str(joblib.hash(value))[:16]
    except Exception:
        return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
