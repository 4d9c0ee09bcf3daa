"""How time and memory grow: training on Mac-Morpho and on ten copies of it, and tagging.

Each training runs in its own process, from files, with reading included and imports left out.
Copies add no new words, but in them every conjunction is common enough to be a CRF feature.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.common import (
    POS_CORPORA,
    argument_parser,
    in_own_process,
    peak_memory,
    print_table,
    timed,
    write_text,
)
from benchmarks.pipeline import count_words, run_tag

# The same passes over each word at both sizes: by default a larger corpus gets fewer epochs and,
# as more rules reach the least score, more rules.
SETTINGS = {"pos-crf": {"model.epochs": 3}, "pos-tbl": {"model.max_rules": 250}}


def measure_training(recipe: str, paths: list[Path], device: str) -> tuple[int, float, float]:
    from etiqueta import train

    settings = {"data": POS_CORPORA["mac-morpho"][1], **SETTINGS.get(recipe, {})}
    quiet = {"enable_progress_bar": False}
    tagger, seconds = timed(lambda: train(recipe, paths, device=device, trainer=quiet, **settings))
    return tagger.about["words"], seconds, peak_memory()


def print_training(recipes: list[str], corpus: Path, times: int, device: str) -> None:
    rows = []
    for recipe in recipes:
        runs = [in_own_process(measure_training, recipe, [corpus] * n, device) for n in (1, times)]
        _, base_seconds, base_memory = runs[0]
        rows += [
            [recipe, f"{words:,}", seconds, seconds / base_seconds, memory, memory / base_memory]
            for words, seconds, memory in runs
        ]
    print_table("Training", ["recipe", "words", "seconds", "×", "peak GB", "×"], rows)


def print_tagging(corpora: Path, size: int, times: int, model: str, device: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        texts = {"paragraphs": Path(folder, "a.txt"), f"{times} copies": Path(folder, "b.txt")}
        once, many = texts.values()
        in_own_process(write_text, corpora, size, once)
        texts["the copies on one line, with no punctuation"] = line = Path(folder, "c.txt")
        content = once.read_bytes()
        run_on = content.replace(b"\n\n", b" ").translate(None, b".,;:!?")
        for path, part in [(many, content), (line, run_on)]:
            with path.open("wb") as file:
                file.writelines([part] * times)
        rows, output = [], Path(folder, "out.conllu")
        for name, path in texts.items():
            seconds, memory = run_tag(path, model, device, "-o", output)
            megabytes = path.stat().st_size / 1e6
            rows.append([name, megabytes, f"{count_words(output):,}", seconds, memory])
    print_table(f"Tagging with {model}", ["text", "MB", "words", "seconds", "peak GB"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--recipes", nargs="*", default=["pos-hmm", "pos-vlmc", "pos-crf", "pos-tbl"]
    )
    parser.add_argument("--split", default="train", help="of Mac-Morpho, to train on")
    parser.add_argument("--times", type=int, default=10)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--words", type=int, default=1_000_000, help="of the smaller text to tag")
    arguments = parser.parse_args()
    corpus = arguments.corpora / POS_CORPORA["mac-morpho"][0].format(arguments.split)
    print_training(arguments.recipes, corpus, arguments.times, arguments.device)
    print_tagging(
        arguments.corpora, arguments.words, arguments.times, arguments.model, arguments.device
    )


if __name__ == "__main__":
    main()
