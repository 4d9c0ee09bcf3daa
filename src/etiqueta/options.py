"""Filling option dataclasses from a recipe, with errors that name the key and its line."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NewType, TypeVar, Union, get_args, get_origin, get_type_hints

import yaml

from etiqueta.errors import RecipeError, suggestion

T = TypeVar("T")

NameOrPath = NewType("NameOrPath", str)
"""A file in the recipe's folder if there is one, or else a shipped model's or recipe's name."""

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULLS = ("null", "~", "")
_WANTED = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


class Scalar(str):
    """A recipe's text, not yet given a type, so that the label `no` never turns into False."""

    path: Path | None = None
    line: int | None = None
    is_quoted = False


def error_at(where: object, cause: str) -> RecipeError:
    """An error at the file and line of `where`, if it came from a file."""
    return RecipeError(cause, getattr(where, "path", None), getattr(where, "line", None))


def at_least(minimum: float, default: Any, *, at_most: float = math.inf) -> Any:
    """A numeric field with bounds, both included."""
    return dataclasses.field(default=default, metadata={"bounds": (minimum, at_most)})


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, Scalar) and not value.is_quoted and value in _NULLS)


def fill(options: type[T], values: object, section: str, where: object = None) -> T:
    """An instance of the dataclass `options` from a mapping of recipe values."""
    values = {} if is_null(values) else values
    fields = {field.name: field for field in dataclasses.fields(options)}  # type: ignore[arg-type]
    if not isinstance(values, Mapping):
        example = "".join(f"; one is {section}.{key}" for key in list(fields)[:1])
        # Text that replaced a section does not come from where the section's key does.
        place = values if isinstance(values, str) else where
        raise error_at(place, f"{section} must be a section of keys, got {values!r}{example}")
    hints = get_type_hints(options)
    filled = {}
    for key, value in values.items():
        name = f"{section}.{key}".lstrip(".")
        if key not in fields:
            raise error_at(key, f"unknown recipe key {name!r}; {suggestion(str(key), fields)}")
        filled[str(key)] = typed = convert(hints[key], value, name, key)
        low, high = fields[key].metadata.get("bounds", (None, None))
        if low is not None and isinstance(typed, int | float) and not low <= typed <= high:
            bounds = f"at least {low}" if high == math.inf else f"between {low} and {high}"
            raise error_at(value, f"{name} must be {bounds}, got {typed}")
    for key, field in fields.items():
        if key not in filled and field.default is field.default_factory is dataclasses.MISSING:
            raise error_at(where, f"the recipe needs {f'{section}.{key}'.lstrip('.')}")
    return options(**filled)


def convert(hint: Any, value: Any, name: str, where: object = None) -> Any:
    """`value` as the type `hint`. A relative Path starts from its recipe's folder."""
    origin, arguments = get_origin(hint), get_args(hint)
    place = value if isinstance(value, Scalar) else where
    if hint is Any:
        return value
    if origin in (Union, UnionType):
        if NoneType in arguments and is_null(value):
            return None
        errors = []
        for member in (each for each in arguments if each is not NoneType):
            try:
                return convert(member, value, name, place)
            except RecipeError as error:
                errors.append(error)
        raise errors[0]
    if dataclasses.is_dataclass(hint):
        return fill(hint, value, name, where)  # type: ignore[arg-type]
    if origin in (list, Sequence) and not isinstance(value, Mapping):
        items = value if isinstance(value, list | tuple) else [] if is_null(value) else [value]
        return [convert(arguments[0], item, name, where) for item in items]
    if origin is dict and (isinstance(value, Mapping) or is_null(value)):
        entries = () if is_null(value) else value.items()
        return {str(key): convert(arguments[1], v, f"{name}.{key}", key) for key, v in entries}
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        if str(value) in choices:
            return choices[str(value)]
        raise error_at(place, f"{name} cannot be {value!r}; {suggestion(str(value), choices)}")
    if hint in (Path, NameOrPath) and isinstance(value, str | os.PathLike):
        recipe = getattr(value, "path", None)
        path = (recipe.parent if recipe else Path()) / Path(value).expanduser()
        return path if hint is Path else os.fspath(path if path.is_file() else value)
    if (scalar := _convert_scalar(hint, value)) is not None:
        return scalar
    wanted = _WANTED.get(hint) or {list: "a list", dict: "a section of keys"}.get(origin, "a path")
    raise error_at(place, f"{name} must be {wanted}, got {value!r}")


def _convert_scalar(hint: Any, value: Any) -> Any:
    if hint is str and isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if hint is bool:
        return _BOOLEANS.get(str(value).lower())
    with suppress(ValueError):
        if hint in (int, float) and not math.isnan(number := hint(str(value))):
            return number
    return None


def plain(value: Any) -> Any:
    """A recipe value with no declared type, typed as YAML would."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if not isinstance(value, Scalar):
        return value
    if is_null(value):
        return None
    for hint in () if value.is_quoted else (int, float, bool):
        if (scalar := _convert_scalar(hint, value)) is not None:
            return scalar
    return str(value)


def _with_spaces(text: str) -> str:
    """YAML forbids tabs. They are clear unless some lines are indented with them and some not."""
    text = text.replace("\u00a0", " ")
    if not re.search(r"(?m)^ +[^\s#]", text):
        text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)
    return re.sub(r"(?m)(^ *(?:-|[\w.+]+:))\t+|(?<=\S)\t+(?=#|$)", r"\1 ", text)


def parse_yaml(text: str, path: Path | None = None) -> Any:
    """Mappings, lists and `Scalar`s that know their line."""

    def build(node: yaml.Node, depth: int) -> Any:
        line = node.start_mark.line + 1 if path else None
        if depth > 20 or next(budget, None) is None:
            raise RecipeError("the recipe is nested too deeply or is too large", path, line)
        if isinstance(node, yaml.SequenceNode):
            return [build(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for key_node, value in node.value:
                key = build(key_node, depth + 1)
                if not isinstance(key, Scalar):
                    raise RecipeError("a key must be plain text", path, line)
                if key in mapping:
                    raise error_at(key, f"the key {str(key)!r} is given twice")
                mapping[key] = build(value, depth + 1)
            return mapping
        scalar = Scalar(node.value)
        scalar.path, scalar.line, scalar.is_quoted = path, line, bool(getattr(node, "style", None))
        return scalar

    budget = iter(range(1_000_000))  # YAML aliases can expand without bound.
    try:
        root = yaml.compose(_with_spaces(text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "'\\t'" in cause:
            cause = "the line has a tab; write spaces"
        raise RecipeError(f"not valid YAML: {cause}", path, mark and mark.line + 1) from error
    return None if root is None else build(root, 0)
