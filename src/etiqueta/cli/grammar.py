"""`etiqueta grammar`: locate a local grammar in a text, or compare two."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from etiqueta.atomic import check_writable
from etiqueta.cli.input_flags import add_reading_arguments, read_options
from etiqueta.formats.detection.format import detect
from etiqueta.formats.documents import read_source
from etiqueta.formats.encoding import encode_output
from etiqueta.formats.output.streams import is_stdout, opened_output
from etiqueta.formats.source import Source
from etiqueta.text.document import Document

_GRAMMAR_HELP = "a .lg file, a Unitex .grf, or a shipped grammar such as harem"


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
    parser.add_argument("text", metavar="TEXT", help="a corpus, or a sentence a line; - is stdin")
    parser.add_argument(
        "-d",
        "--dictionary",
        metavar="DIC",
        action="append",
        default=[],
        help="a DELA dictionary (.dic or .bin); repeat for several",
    )
    parser.add_argument(
        "--outputs",
        choices=("ignore", "merge", "replace"),
        default="merge",
        help="what to do with the grammar's outputs; default: merge",
    )
    parser.add_argument("--split-sentences", action="store_true", help="TEXT is running text")
    add_matching_arguments(parser, ("text", "jsonl", "html"))


def add_matching_arguments(parser: argparse.ArgumentParser, forms: Sequence[str]) -> None:
    """The flags that `grammar` and `search` share."""
    parser.add_argument("--to", choices=forms, help="by default from OUT's extension, or text")
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write")
    parser.add_argument(
        "--mode",
        choices=("longest", "shortest", "all"),
        default="longest",
        help="which matches to keep; default: longest",
    )
    parser.add_argument(
        "-m", "--model", help="adds the labels that the input lacks; for raw text, pt"
    )
    parser.set_defaults(forms=forms)
    add_reading_arguments(parser)


def output_form(arguments: argparse.Namespace) -> str:
    """One of `--to`'s choices, or `terminal` for text in colour."""
    if not is_stdout(arguments.output):
        check_writable(arguments.output)
    suffix = Path((arguments.output or "").lower().removesuffix(".gz")).suffix[1:]
    named = "html" if suffix == "htm" else suffix
    form = arguments.to or (named if named in arguments.forms else "text")
    has_colour = is_stdout(arguments.output) and sys.stdout.isatty() and not os.getenv("NO_COLOR")
    return "terminal" if form == "text" and has_colour else form


def write_output(pieces: Iterable[str], arguments: argparse.Namespace) -> None:
    with opened_output(arguments.output) as stream:
        written = sum(stream.write(encode_output(piece)) for piece in pieces)
    if not written:
        print("etiqueta: no matches", file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.display.concordance import Concordance
    from etiqueta.grammar import Dictionary, Grammar, compare
    from etiqueta.grammar.matching.joining import OneText
    from etiqueta.query.columns import Annotator

    form = output_form(arguments)
    dictionary = Dictionary.load(arguments.dictionary) if arguments.dictionary else ()
    grammars = [Grammar.load(name, dictionary) for name in arguments.grammars]
    wanted = {name for grammar in grammars for name in grammar.columns}
    annotator = Annotator(wanted, [grammar.check for grammar in grammars], arguments.model)
    source = Source(arguments.text, read_options(arguments))
    if (name := detect(source)) not in ("text", "lines", "html"):
        texts = list(_sentences(annotator(read_source(source, name))))
    elif arguments.split_sentences:
        texts = list(annotator([Document("".join(source.blocks()))]))
    else:
        texts = list((annotator if wanted else iter)(map(Document, source.lines())))
        for line in texts:
            line.lengths = [len(line.starts)] if line.starts else []
    annotator.finish()
    concordance = Concordance([each.text for each in texts], arguments.outputs, form)
    a, b, text = grammars[0], grammars[-1], OneText(texts)
    if arguments.action == "locate":
        write_output(concordance.located(a, a.locate(text, arguments.mode)), arguments)
    else:
        found = compare(a, b, text, arguments.mode, outputs=arguments.outputs != "ignore")
        write_output(concordance.compared(a, b, found), arguments)


def _sentences(documents: Iterable[Document]) -> Iterator[Document]:
    """Each sentence as one line."""
    from etiqueta.text.document import excerpt_of

    for each in documents:
        each.text, each.spans = each.text.replace("\n", " "), {}
        for a, b in each.sentence_bounds():
            yield excerpt_of(each, each.starts[a], each.ends[b - 1], slice(a, b), [b - a])
