"""`etiqueta grammar`: locate a local grammar in a text, or compare two."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from etiqueta.atomic import check_writable

if TYPE_CHECKING:
    from etiqueta.display.concordance import Concordance
    from etiqueta.grammar import Comparison, Grammar, Match
    from etiqueta.text.document import Document

_GRAMMAR_HELP = "a file in the text notation, a Unitex .grf, harem or second-harem"
_EXTENSIONS = {".jsonl": "jsonl", ".html": "html", ".htm": "html"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, summary, grammars in (
        ("locate", "list a grammar's matches in their context", ["GRAMMAR"]),
        ("compare", "align two grammars' matches, and say which grammar to keep", ["A", "B"]),
    ):
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for metavar in grammars:
            action.add_argument("grammars", metavar=metavar, action="append", help=_GRAMMAR_HELP)
        _add_options(action)


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", metavar="TEXT", help="a text file, a sentence a line; - is stdin")
    parser.add_argument(
        "-d",
        "--dictionary",
        metavar="DIC",
        action="append",
        default=[],
        help="a DELA dictionary (.dic or .bin) for lexical masks; repeat for several",
    )
    parser.add_argument(
        "--to", choices=("text", "jsonl", "html"), help="by default from OUT's extension, or text"
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write")
    parser.add_argument(
        "--mode",
        choices=("longest", "shortest", "all"),
        default="longest",
        help="which matches to keep (default: longest)",
    )
    parser.add_argument(
        "--outputs",
        choices=("ignore", "merge", "replace"),
        default="merge",
        help="what to do with the grammar's outputs (default: merge)",
    )
    parser.add_argument(
        "--split-sentences",
        action="store_true",
        help="TEXT is running text: find its sentences, whatever its lines",
    )
    parser.add_argument(
        "-m", "--model", default="pt", help="the tagger for a grammar that tests POS (default: pt)"
    )
    parser.add_argument("--encoding", help="of TEXT; detected by default")


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.display.concordance import Concordance
    from etiqueta.formats.catalog import format_of_extension
    from etiqueta.formats.encoding import encode_output, read_lines, read_text
    from etiqueta.formats.output.streams import opened_output
    from etiqueta.grammar import Dictionary, Grammar, compare
    from etiqueta.grammar.matching.passages import OneText

    output = None if arguments.output == "-" else arguments.output
    if output is not None:
        check_writable(output)
    form = arguments.to or _EXTENSIONS.get(Path(output or "").suffix.lower(), "text")
    dictionary = Dictionary.load(arguments.dictionary) if arguments.dictionary else ()
    grammars = [Grammar.load(name, dictionary) for name in arguments.grammars]
    if (corpus := format_of_extension(arguments.text)) not in (None, "text"):
        print(
            f"etiqueta: {arguments.text}: searched as plain text, not as {corpus}; "
            "`etiqueta convert --to text` gives its text alone",
            file=sys.stderr,
        )
    if arguments.split_sentences:
        texts = [read_text(arguments.text, arguments.encoding)]
    else:
        texts = list(read_lines(arguments.text, arguments.encoding))
    if form == "text" and output is None and sys.stdout.isatty() and not os.environ.get("NO_COLOR"):
        form = "terminal"
    prepared = OneText(_prepared(texts, grammars, arguments))
    concordance = Concordance(texts, arguments.outputs)
    if arguments.action == "locate":
        pieces = _located(
            grammars[0], grammars[0].locate(prepared, arguments.mode), concordance, form
        )
    else:
        a, b = grammars
        comparison = compare(a, b, prepared, arguments.mode, outputs=arguments.outputs != "ignore")
        pieces = _compared(a, b, comparison, concordance, form)
    with opened_output(output) as stream:
        stream.writelines(map(encode_output, pieces))


def _prepared(
    texts: list[str], grammars: list[Grammar], arguments: argparse.Namespace
) -> Sequence[str | Document]:
    if any(grammar.tests_pos for grammar in grammars):
        from etiqueta.errors import ModelError
        from etiqueta.tagging.pipeline import load
        from etiqueta.text.document import POS

        tagger = load(arguments.model).taggers.get(POS)
        if tagger is None:
            raise ModelError("gives no POS tags, which the grammar tests", arguments.model)
        for grammar in grammars:
            grammar._warn_of_unknown_tags(tagger.labels)
        documents = list(tagger.pipe(texts))
        if not arguments.split_sentences:
            for document in documents:
                document.lengths = [len(document.starts)] if document.starts else []
        return documents
    if arguments.split_sentences:
        from etiqueta.text.tokenizer import Tokenizer

        return list(map(Tokenizer(), texts))
    return texts


def _located(
    grammar: Grammar, matches: list[Match], concordance: Concordance, form: str
) -> Iterable[str]:
    if form == "jsonl":
        return (_json_line(concordance.record(match, grammar.has_outputs)) for match in matches)
    if form == "html":
        return concordance.page(grammar.name, matches)
    if not matches:
        print("etiqueta: no matches", file=sys.stderr)
    return concordance.lines(matches, form == "terminal")


def _compared(
    a: Grammar, b: Grammar, comparison: Comparison, concordance: Concordance, form: str
) -> Iterable[str]:
    if form in ("text", "terminal"):
        return concordance.compared_lines(comparison, form == "terminal")
    if form == "html":
        return concordance.compared_page(comparison)
    records: list[object] = [
        {
            "kind": pair.kind,
            "a": pair.a and concordance.record(pair.a, a.has_outputs),
            "b": pair.b and concordance.record(pair.b, b.has_outputs),
        }
        for pair in comparison.pairs
    ]
    verdict = {"relation": comparison.relation, "decision": comparison.decision}
    return map(_json_line, [*records, {"counts": comparison.counts, **verdict}])


def _json_line(record: object) -> str:
    return json.dumps(record, ensure_ascii=False) + "\n"
