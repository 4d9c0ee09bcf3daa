from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta import Document, Span
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, make_writer, read_documents, write_documents


class Page(HTMLParser):
    """The text of each document, and for each character the titles of the spans over it."""

    def __init__(self, html):
        super().__init__()
        self.open, self.texts, self.covers, self.elements = [], [], [], []
        self.feed(html)
        assert self.open == []

    def handle_starttag(self, tag, attributes):
        element = {"tag": tag, **dict(attributes)}
        self.elements.append(element)
        if tag not in ("meta", "input"):
            self.open.append(element)
        if element.get("class") == "text":
            self.texts.append("")

    def handle_endtag(self, tag):
        assert self.open.pop()["tag"] == tag

    def handle_data(self, data):
        if any(each.get("class") == "text" for each in self.open):
            self.texts[-1] += data
            titles = [e["title"] for e in self.open if "title" in e and "data-tag" not in e]
            self.covers += [sorted(titles)] * len(data)

    def values(self, attribute):
        return [each[attribute] for each in self.elements if attribute in each]


def rendered(document, label=None):
    return Page(make_writer("html", label=label).render(document, 0))


def tagged():
    columns = {"word": ["Vim", "de", "o", "Pará"], "pos": ["VERB", "ADP", "DET", "PROPN"]}
    document = Document("Vim do Pará", columns, [0, 4, 4, 7], [3, 6, 6, 11], [4])
    document.spans = {
        "entities": [document.span(3, 4, "LOCAL", 0.5)],
        "noun_phrases": [document.span(2, 4, "NP", 0.99)],
    }
    return document


@given(st.text("ab <>&\"'\n$é", min_size=1, max_size=30), st.data())
def test_spans_cover_exactly_their_text_however_they_nest_or_cross(text, data):
    place = st.integers(0, len(text))
    ends = [sorted(pair) for pair in data.draw(st.lists(st.tuples(place, place), max_size=6))]
    spans = [Span(a, b, f'<"{n}>', text[a:b]) for n, (a, b) in enumerate(ends)]
    cuts = sorted(data.draw(st.sets(place)))
    starts, stops = cuts[:-1:2], cuts[1::2]
    columns = {"word": [text[a:b] for a, b in zip(starts, stops, strict=True)]}
    columns["pos"] = ['"><i>'] * len(starts)
    layers = {"entities": spans[::2], "noun_phrases": spans[1::2]}
    page = rendered(Document(text, columns, starts, stops, [len(starts)], layers))
    assert page.texts == [text]
    assert page.covers == [
        sorted(span.label for span in spans if span.start <= n < span.end) for n in range(len(text))
    ]
    assert sorted(page.values("data-label")) == sorted(span.label for span in spans if span.text)
    assert page.values("data-tag") == columns["pos"]


def test_a_contraction_shows_both_its_tags_and_a_span_its_confidence():
    page = rendered(tagged())
    assert page.values("data-tag") == ["VERB", "ADP+DET", "PROPN"]
    assert page.values("title") == [
        "NP, confidence 99.0%",
        "de ADP + o DET",
        "LOCAL, confidence 50.0%",
    ]
    assert [each["tag"] for each in page.elements if "unsure" in each.get("class", "")] == ["mark"]


def test_a_label_picks_one_layer():
    assert rendered(tagged(), "pos").covers == [[]] * 11
    entities = rendered(tagged(), "entities")
    assert (entities.values("data-tag"), entities.values("data-label")) == ([], ["LOCAL"])
    with pytest.raises(DataError, match="did you mean 'entities'"):
        rendered(tagged(), "entity")


@pytest.mark.parametrize(
    ("labels", "tags", "spans"), [(["O", "B-PER"], [], ["PER"]), (["V", "N"], ["V", "N"], [])]
)
def test_the_last_column_of_a_corpus_shows_as_what_it_is(labels, tags, spans):
    page = rendered(Document.from_columns({"word": ["Vi", "Ana"], "label": labels}, [2]))
    assert (page.values("data-tag"), page.values("data-label")) == (tags, spans)


def test_a_page_stands_alone_and_keeps_markup_as_text(tmp_path):
    hostile = Document("<script>x</script>\0\ud800", meta={"id": "<img src=x>"})
    write_documents([tagged(), hostile], tmp_path / "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert page.texts == ["Vim do Pará", "<script>x</script>\ufffd\ufffd"]
    assert not set(page.values("tag")) & {"script", "img", "link"}
    with pytest.raises(DataError, match=r"page\.html: html is written for people"):
        list(read_documents(tmp_path / "page.html", ReadOptions(format="html")))
