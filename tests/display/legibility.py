import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

SMALLEST_POINTS = 5


def legible_texts(figure):
    """The figure's lines of text, having checked that none is tiny, cut off or touches another."""
    canvas = FigureCanvasAgg(figure)
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (drawn.append(text), draw(text, to)))
        figure.draw_without_rendering()
    texts = [text for text in dict.fromkeys(drawn) if text.get_text() and text.get_visible()]
    boxes = [text.get_window_extent(canvas.get_renderer()).padded(-1) for text in texts]
    for text, box in zip(texts, boxes, strict=True):
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), f"cut off: {text}"
        assert text.get_fontsize() >= SMALLEST_POINTS, f"tiny: {text}"
    corners = np.array([box.extents for box in boxes])
    touch = (corners[:, None, :2] < corners[None, :, 2:]).all(2)
    pairs = [(texts[a], texts[b]) for a, b in np.argwhere(np.triu(touch & touch.T, 1))]
    assert not pairs, f"touching: {pairs[:5]}"
    return [line for text in texts for line in text.get_text().splitlines()]


def prose(figure):
    """All the texts in one line, so that wrapping does not matter."""
    return " ".join(" ".join(legible_texts(figure)).split())
