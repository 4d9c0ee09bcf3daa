"""Write the manual's pages that come from the code: recipe keys and commands.

Run `python docs/tools/generate.py` after changing an option or a flag. A test checks both pages.
"""

from __future__ import annotations

import argparse
import ast
import dataclasses
import inspect
import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from etiqueta.cli.input_flags import add_reading_arguments
from etiqueta.cli.main import COMMANDS
from etiqueta.resources import shipped_recipes
from etiqueta.tagging.registry import SOURCES, find_class
from etiqueta.training.plan import LEARNERS
from etiqueta.training.run.recipe import Recipe

REFERENCE = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written by docs/tools/generate.py. Change the code, and run it again. -->"

RECIPES = """# Recipe keys

A recipe is a YAML file that says what to learn and how. This page gives every key, with its default
and its range in brackets. A shipped recipe may set other values. `extends` names a recipe to start
from, and `KEY+` adds to a list: see [Change a recipe](../guides/train.md#change-a-recipe)."""

OTHER_RECIPES = {
    "theses": "Those in `configs/theses/` repeat the theses' experiments",
    "pt": "Those in `configs/pt/` and `configs/pt-large/` build the shipped models",
}

INHERITED = {
    "choice": "It also takes the keys of `crf`, except `recall_bias` and `temperature`.",
    "vlmc": "It also takes the keys of `hmm`, except `paired` and `baum_welch`.",
}

COMMANDS_INTRODUCTION = """# Commands

`etiqueta COMMAND --help` prints the same. A command that meets bad input prints one line with the
file, the line and the cause, and exits with status 1. Flags listed after "Also" are
[shared](#shared-flags)."""

Command = tuple[str, str, list[tuple[str, str]], str | None]
"""Its name, summary, arguments with their meanings, and closing note."""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def meanings(options: type) -> dict[str, str]:
    """The string under each field of a dataclass and of its bases."""
    found = {}
    for base in filter(dataclasses.is_dataclass, reversed(options.__mro__)):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        for field, after in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[ast.unparse(field.target)] = " ".join(ast.literal_eval(after.value).split())
    return found


def values_of(field: dataclasses.Field[Any], hint: Any) -> str:
    """The key's default and the values that it takes, in brackets."""
    value = field.default_factory() if callable(field.default_factory) else field.default
    parts = []
    if value is dataclasses.MISSING:
        parts.append("required")
    elif value not in (None, [], {}) and not dataclasses.is_dataclass(value):
        parts.append(
            f"`{value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}`"
        )
    low, high = field.metadata.get("bounds", (0, math.inf))
    if get_origin(hint) is Literal:
        parts.append("or " + ", ".join(f"`{each}`" for each in get_args(hint) if each != value))
    elif high != math.inf:
        parts.append(f"{low:,.10g}–{high:,.10g}")
    return f" ({'; '.join(parts)})" if parts else ""


def key_rows(options: type, prefix: str) -> Iterator[str]:
    hints, texts = get_type_hints(options), meanings(options)
    for field in dataclasses.fields(options):
        if field.name not in texts:
            raise SystemExit(f"{options.__name__}.{field.name} has no docstring")
        key, hint = prefix + field.name, hints[field.name]
        yield f"- `{key}`{values_of(field, hint)}: {texts[field.name]}"
        for section in filter(dataclasses.is_dataclass, (hint, *get_args(hint))):
            if get_origin(hint) not in (list, dict):
                yield from key_rows(section, f"{key}.")


def argument_list(rows: list[tuple[str, str]]) -> str:
    return "\n".join(f"- {shown}: {meaning}" for shown, meaning in rows)


def keys(title: str, rows: list[str], about: str = "") -> str:
    return "\n\n".join(filter(None, [title, about, "\n".join(rows)]))


def first_paragraph(documented: type) -> str:
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


def recipes_page() -> str:
    shipped = [
        ["`pipeline`", "[Every task that the corpus has](../guides/train.md#a-whole-pipeline)."]
    ]
    others: dict[str, list[str]] = {sentence: [] for sentence in OTHER_RECIPES.values()}
    for name, path in sorted(shipped_recipes().items()):
        if sentence := OTHER_RECIPES.get(path.parent.name.partition("-")[0]):
            others[sentence].append(f"`{name}`")
        else:
            comment = takewhile(lambda line: line[:1] == "#", path.read_text("utf-8").splitlines())
            text = " ".join(line.lstrip("# ") for line in comment)
            shipped.append([f"`{name}`", text.partition(". ")[0].rstrip(".") + "."])
    parts = [RECIPES, "## The shipped recipes", table(["recipe", "what it learns"], shipped)]
    parts += [f"{sentence}: {', '.join(names)}." for sentence, names in others.items()]
    parts.append("A comment at the top of each recipe's file says more.")
    parts.append(keys("## Keys of every recipe", list(key_rows(Recipe, ""))))
    listed: list[str] = []
    for family in LEARNERS:
        options = find_class(LEARNERS, family).Options
        rows = [row for row in key_rows(options, "model.") if row not in listed]
        parts.append(keys(f"## `model.family: {family}`", rows, INHERITED.get(family, "")))
        listed += rows
    for kind in SOURCES:
        source = find_class(SOURCES, kind)
        rows = list(key_rows(source.Options, ""))
        parts.append(keys(f"## Columns of `kind: {kind}`", rows, first_paragraph(source)))
    return "\n\n".join([NOTICE, *parts]) + "\n"


def commands(name: str, summary: str, parser: argparse.ArgumentParser) -> Iterator[Command]:
    """The command, and then its subcommands."""
    rows, inner = [], []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            helps = {each.dest: each.help for each in action._choices_actions}
            inner = [(f"{name} {sub}", helps[sub], own) for sub, own in action.choices.items()]
        elif action.help != argparse.SUPPRESS and not isinstance(action, argparse._HelpAction):
            value = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
            shown = ", ".join(action.option_strings) + ("" if action.nargs == 0 else f" {value}")
            meaning = (action.help or "") % vars(action)
            meaning = re.sub(r"'(\[[^']*)'", r"`\1`", meaning)  # Or a pattern reads as a link.
            meaning = meaning.replace(", ".join(shipped_recipes()), "[a shipped one](recipes.md)")
            rows.append((f"`{shown.strip()}`", meaning))
    yield name, summary, rows, parser.epilog
    for each in inner:
        yield from commands(*each)


def commands_page() -> str:
    """A flag that several commands share is described once."""
    every: list[Command] = []
    for name, summary in COMMANDS.items():
        import_module(f"etiqueta.cli.{name}").add_arguments(parser := argparse.ArgumentParser())
        every += commands(name, summary, parser)
    add_reading_arguments(parser := argparse.ArgumentParser())
    reading = next(commands("", "", parser))[2]
    uses = Counter(row for _, _, rows, _ in every for row in rows if row[0].startswith("`-"))
    shared: dict[str, tuple[str, str]] = {}
    for row, count in uses.most_common():
        if count > 1 and row not in reading:
            shared.setdefault(row[0].split()[0].strip("`,"), row)
    parts, epilogs = [NOTICE, COMMANDS_INTRODUCTION], set()
    for name, summary, rows, epilog in every:
        parts.append(f"## `etiqueta {name}`\n\n{summary[0].upper()}{summary[1:]}.")
        reads = set(reading) <= set(rows)
        own = [row for row in rows if row not in shared.values() and not (reads and row in reading)]
        parts += [argument_list(own)] if own else []
        others = [f"`{flag}`" for flag, row in shared.items() if row in rows]
        others += ["the [reading flags](#reading-flags)"] * reads
        parts += [f"Also: {', '.join(others)}."] if others else []
        parts += [epilog] if epilog and epilog not in epilogs else []
        epilogs.add(epilog)
    for title, rows in (("Shared flags", sorted(shared.values())), ("Reading flags", reading)):
        parts += [f"## {title}", argument_list(rows)]
    return "\n\n".join(parts) + "\n"


PAGES = {REFERENCE / "recipes.md": recipes_page, REFERENCE / "commands.md": commands_page}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), "utf-8")
