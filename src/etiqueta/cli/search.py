"""`etiqueta search`."""

from __future__ import annotations

import argparse

from etiqueta.cli.grammar import add_matching_arguments, output_form, write_output
from etiqueta.cli.input_flags import read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "pattern", metavar="PATTERN", help="such as '[lemma=ter] [VERB]'; or a grammar's file"
    )
    parser.add_argument(
        "paths", nargs="+", metavar="FILE", help="files, folders or globs; - is stdin"
    )
    parser.add_argument(
        "--count",
        default="",
        metavar="COLUMNS",
        help="count the matches by these, such as lemma or lemma,Mood",
    )
    parser.add_argument(
        "--context", type=int, default=40, metavar="N", help="characters on each side; default: 40"
    )
    add_matching_arguments(parser, ("text", "csv", "jsonl", "html"))


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.display.concordance import search_lines
    from etiqueta.query.search import Query

    form = output_form(arguments)
    pattern, context = arguments.pattern, arguments.context
    query = Query(pattern, arguments.count, arguments.model, arguments.mode, context)
    rows = query.rows(arguments.paths, read_options(arguments))
    write_output(search_lines(pattern, query.header, rows, form, context), arguments)
