"""`etiqueta inspect`."""

from __future__ import annotations

import argparse

from etiqueta.errors import DataError, ModelError, suggestion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or a shipped model's name")
    parser.add_argument("--task", help="only this tagger of a pipeline, such as entities")
    parser.add_argument("--plots", metavar="DIR", help="save the model's plots in this folder")
    parser.add_argument("--rules", metavar="FILE", help="save a TBL model's rules as text")
    parser.add_argument(
        "--sentence",
        metavar="TEXT",
        help="print how this sentence is tagged, in place of the summary; --plots adds its lattice",
    )
    parser.add_argument("--explain", metavar="WORD", help="why this word of it got its label")


def run(arguments: argparse.Namespace) -> None:
    if arguments.explain is not None and arguments.sentence is None:
        raise DataError("--explain needs the --sentence that the word is in")
    from etiqueta.display import inspection
    from etiqueta.display.summary import printable
    from etiqueta.models.tbl.model import TBL
    from etiqueta.tagging.pipeline import load

    taggers, task = load(arguments.model, "cpu").taggers, arguments.task
    if task is not None:
        if task not in taggers:
            cause = f"the model has no task {task!r}; {suggestion(task, taggers)}"
            raise ModelError(cause, arguments.model)
        taggers = {task: taggers[task]}
    if arguments.rules is not None:
        lists = [each.model for each in taggers.values() if isinstance(each.model, TBL)]
        if len(lists) != 1:
            cause = "choose one with --task" if lists else "only a tbl model has them"
            raise ModelError(f"cannot save the rules: {cause}", arguments.model)
        lists[0].save_rules(arguments.rules)
    for number, tagger in enumerate(taggers.values()):
        if arguments.sentence is None:
            lines = inspection.describe(tagger)
        else:
            lines = inspection.describe_sentence(tagger, arguments.sentence, arguments.explain)
        lines = [f"{tagger.task} by {tagger.model.family}", *lines]
        print("\n" * bool(number) + "\n".join(map(printable, lines)), flush=True)
        if arguments.plots is not None:
            for path in inspection.save_plots(tagger, arguments.plots, arguments.sentence):
                print(f"saved {path}", flush=True)
