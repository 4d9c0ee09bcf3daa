"""Draw the README's pictures with the shipped model: `python docs/images/draw.py`.

Each lies on its own white card, so that it reads the same on a light page and a dark one.
"""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

import etiqueta
from etiqueta.display import plots
from etiqueta.display.plots.canvas import Diagram, Target
from etiqueta.display.plots.style import GREY, PALETTE, tint
from etiqueta.display.plots.typesetting import text_width

FOLDER = Path(__file__).parent
TEXT = "A Petrobras investiu R$ 2 bilhões no Rio de Janeiro em 2023."
TAGS = ["DET", "ADJ", "NOUN", "PROPN", "ADP", "PRON", "AUX", "VERB", "ADV", "PUNCT"]

WORD_SIZE, TAG_SIZE = 13, 8
GAP, HEIGHT = 0.12, 0.8


def tagged_text(document: etiqueta.Document) -> Figure:
    """Each token over its parts of speech, and each entity shaded under its category."""
    tags: dict[tuple[int, int], list[str]] = {}
    for word in document.words:
        tags.setdefault((word.start, word.end), []).append(word.pos or "")
    tokens, left, right, x = [], {}, {}, GAP
    for (start, end), own in tags.items():
        form, tag = document.text[start:end], "+".join(own)
        width = max(text_width(form, WORD_SIZE), text_width(tag, TAG_SIZE))
        tokens.append((x + width / 2, form, tag))
        left[start], right[end] = x, x + width
        x += width + GAP

    diagram = Diagram(Target(title=""), x, (x, HEIGHT), "", "")
    for middle, form, tag in tokens:
        diagram.text(middle, 0.38, form, ha="center", size=WORD_SIZE)
        diagram.text(middle, 0.66, tag, ha="center", size=TAG_SIZE, color=GREY)
    categories = list(dict.fromkeys(span.label for span in document.entities))
    for span in document.entities:
        colour = PALETTE[categories.index(span.label) % len(PALETTE)]
        x, width = left[span.start] - GAP / 3, right[span.end] - left[span.start] + 2 * GAP / 3
        diagram.box(x, 0.3, width, 0.46, color=tint(colour))
        diagram.text(x + width / 2, 0.16, span.label, ha="center", size=TAG_SIZE - 1, weight="bold")
    return diagram.figure


def main() -> None:
    nlp = etiqueta.load("pt")
    title = "Which part of speech follows which"
    pictures = {
        "tagged-text": tagged_text(nlp(TEXT)),
        "transitions": plots.transitions(nlp.taggers["pos"], TAGS, title=title),
    }
    for name, figure in pictures.items():
        with rc_context({"svg.hashsalt": name}):  # The same model gives the same file.
            figure.savefig(FOLDER / f"{name}.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
