"""Copy the README's headline figures from the tables of docs/benchmarks.md."""

from __future__ import annotations

import re

from benchmarks.common import PAGES, ROOT, markdown, marked_parts, replace_marked

README = ROOT / "README.md"
TASKS = {
    "parts of speech, Bosque": ("Bosque UPOS", "UPOS"),
    "features, Bosque": ("Bosque features", "features"),
    "lemmas, Bosque": ("Bosque lemmas", "lemmas"),
    "entities, Mini HAREM, F1": ("Mini HAREM total F1", "Mini HAREM total F1"),
    "noun phrases, Bosque, F1": ("bosque-np F1, predicted tags", None),
}
"""Each task's row among our scores, and its column among those that others published."""
SPACY = "spaCy `pt_core_news_lg` 3.8"
BEST = ("UDPipe 2", "BERTimbau")


def rows_of(table: str) -> dict[str, dict[str, str]]:
    """By their first cell."""
    if not table:
        raise SystemExit("a table of docs/benchmarks.md is empty; run its script with --write")
    header, _, *rows = ([x.strip() for x in line.split("|")[1:-1]] for line in table.splitlines())
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def headlines() -> dict[str, str]:
    """What belongs between each pair of the README's markers."""
    tables = marked_parts(PAGES[0])
    ours = rows_of(tables["shipped"])
    (published,) = re.findall(r"(?m)^\| published .*(?:\n\|.*)+", PAGES[0].read_text("utf-8"))
    others, rows = rows_of(published), []
    for task, (row, column) in TASKS.items():
        theirs = {name: each[column] if column else "" for name, each in others.items()}
        best = "".join(f"{theirs[name]}, {name}" for name in BEST if theirs[name])
        rows.append([task, ours[row]["`pt`"], ours[row]["`pt-large`"], theirs[SPACY], best])
    corpus, sentences = (row["ratio"] for row in rows_of(tables["spacy-times"]).values())
    return {
        "headline-scores": markdown(["task", "`pt`", "`pt-large`", SPACY, "others"], rows),
        "headline-speed": (
            f"On one core, `pt` tags a corpus {corpus} as fast as spaCy's `pt_core_news_md` "
            f"without its parser,\nand single sentences {sentences} as fast "
            "([method](docs/benchmarks.md#beside-spacy))."
        ),
    }


if __name__ == "__main__":
    for name, text in headlines().items():
        replace_marked(name, text, [README])
