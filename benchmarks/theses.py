"""The tables of `etiqueta experiment theses`, and Pirovani's bounds, for the manual."""

from __future__ import annotations

from argparse import Namespace

from benchmarks.common import argument_parser, print_table
from etiqueta.experiments.bounds import tip_bounds
from etiqueta.experiments.theses import FIRST_HAREM, rerun_theses

PARTS = ["moura", "kepler", "pirovani", "santos", "bounds"]
HER_BOUNDS = {"random": (71.30, 57.48), "wrong": (89.39, 69.85), "gold": (95.12, 93.63)}
"""Identification and classification F1, from her table 21."""


def tables(author: str, given: Namespace) -> None:
    """Without Santos's seconds, which are another machine's."""
    grids = rerun_theses(given.corpora, only=author, device=given.device).grids()
    for number, grid in enumerate(grids, 1):
        kept = [at for at, name in enumerate(grid.header) if at and name != "train seconds"]
        header = [grid.title.partition(", ")[2], *(grid.header[at] for at in kept)]
        rows = [[row[0], *(row[at] for at in kept)] for row in grid.rows]
        print_table(f"{author}-{number}", header, rows, given.write)


def bounds(given: Namespace) -> None:
    first = [given.corpora / path for path in FIRST_HAREM]
    second = given.corpora / "harem" / "CDSegundoHAREMclassico.xml"
    tips = tip_bounds("pirovani-crf-lg", first, second, repeats=1, device=given.device).tips
    rows = []
    for name, hers in HER_BOUNDS.items():
        ours = (tips[name].mean[f"{task}_f1"] for task in ("identification", "classification"))
        rows.append([name, *(f"{100 * a:.2f} ({b:.2f})" for a, b in zip(ours, hers, strict=True))])
    header = ["table 21: the tip", "identification F1", "classification F1"]
    print_table("pirovani-bounds", header, rows, given.write)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    given = parser.parse_args()
    for part in given.only:
        if part == "bounds":
            bounds(given)
        else:
            tables(part, given)


if __name__ == "__main__":
    main()
