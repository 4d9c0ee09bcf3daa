"""`--section.key VALUE` flags, which change a recipe."""

from __future__ import annotations

from typing import Any

from etiqueta.errors import RecipeError

# Errors about a corpus name these flags, whichever command was reading it.
_READING_FLAGS = {
    "from": "data.format",
    "encoding": "data.encoding",
    "columns": "data.columns",
    "delimiter": "data.delimiter",
    "text-field": "data.text_field",
    "label-names": "data.label_names",
}


def parse_overrides(words: list[str]) -> dict[str, Any]:
    from etiqueta.options import Scalar, parse_yaml

    overrides = {}
    rest = iter(words)
    for word in rest:
        key, equals, inline = word.removeprefix("--").partition("=")
        if not word.startswith("--") or not key:
            raise RecipeError(f"expected --section.key VALUE, got {word!r}")
        value = inline if equals else next(rest, None)
        if value is None:
            raise RecipeError(f"--{key} needs a value")
        if not value.startswith("{"):  # `--columns {...}` is the recipe's section of that name.
            key = _READING_FLAGS.get(key, key)
        overrides[key] = (
            parse_yaml(value) if value[:1] + value[-1:] in ("[]", "{}") else Scalar(value)
        )
    return overrides
