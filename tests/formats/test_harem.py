from xml.etree import ElementTree

import pytest

from etiqueta import Document, Span
from etiqueta.errors import DataError
from etiqueta.formats import Alternatives, Golden, Mention, read_documents

SECOND = """<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE colHAREM>
<colHAREM>
  <DOC DOCID="d1">
    <p>
      Vi o
      <ALT> <EM CATEG="ORGANIZACAO|LOCAL">Museu de Évora</EM> |
        Museu
        de<EM CATEG="LOCAL">Évora</EM></ALT>
      , com
      <EM CATEG="PESSOA|PESSOA">Ana &amp; Rui</EM>
      .
    </p>
    <p><OMITIDO>Bye <EM>Bob</EM></OMITIDO></p>
  </DOC>
</colHAREM>
"""


def test_second_harem(files):
    (document,) = files.read(SECOND.encode("latin-1"))
    assert (document.text, document.meta) == (
        "Vi o Museu de Évora, com Ana & Rui.\n\nBye Bob",
        {"id": "d1"},
    )
    assert [(span.text, span.label) for span in document.entities] == [
        ("Museu de Évora", "ORGANIZACAO"),
        ("Ana & Rui", "PESSOA"),
        ("Bob", "EM"),
    ]
    segmentations = ((Mention(5, 19, ("ORGANIZACAO", "LOCAL")),), (Mention(14, 19, ("LOCAL",)),))
    assert document.source == Golden(
        (Mention(25, 34, ("PESSOA",)), Mention(41, 44, ())),
        (Alternatives(5, 19, segmentations),),
        ((37, 44),),
    )


def test_first_harem(files):
    (document,) = files.read(
        "<DOC>\n<DOCID>d</DOCID>\n<GENERO>Web</GENERO>\n<TEXTO>\n"
        '<PESSOA|OBRA TIPO="A|B">C&A</PESSOA|OBRA> < 3 | no '
        "<ALT>Mundo | <LOCAL>Mundo</LOCAL></ALT>.\n</TEXTO>\n</DOC>\n"
    )
    assert (document.text, document.meta) == (
        "\nC&A < 3 | no Mundo.\n",
        {"id": "d", "genre": "Web"},
    )
    assert document.entities == [Span(1, 4, "PESSOA", "C&A")]
    assert document.source.alternatives == (
        Alternatives(14, 19, ((), (Mention(14, 19, ("LOCAL",)),))),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<!DOCTYPE colHAREM>", '<!DOCTYPE c [<!ENTITY a "b">]>', ":2: XML entity declarations"),
        ("Rui</EM>", "Rui", "<EM> is never closed"),
        ("Bob</EM>", "Bob", ":14: </OMITIDO> closes nothing; expected </EM>"),
        ("  Museu\n", "  Paço\n", ":9: the alternatives differ"),
        ("</DOC>", "", ":4: <DOC> is never closed"),
    ],
)
def test_mistakes(files, old, new, message):
    with pytest.raises(DataError, match=message):
        files.read(SECOND.replace(old, new))


def test_written_xml_keeps_text_as_text(files):
    text = '<b> & "x"\n\n]]> Rio'
    document = Document(text, spans={"entities": [Span(15, 18, 'L"<', "Rio")]}, meta={"id": '"&'})
    (element,) = ElementTree.fromstring(files.write([document], "harem-xml"))
    assert ("".join(element.itertext()), element.get("DOCID")) == (text, '"&')
    assert element.find("P/EM").get("CATEG") == 'L"<'
    with pytest.raises(DataError, match=r"U\+000C"):
        files.write([Document("a\x0cb")], "harem-xml")


def test_inline_tags_and_brackets(files):
    inline = "Vi <Cerca_de_400_VALOR> casas no <Rio_LOCAL>, e 1 < 2.\n"
    (document,) = files.read(inline)
    assert document.entities == [Span(3, 15, "VALOR", "Cerca de 400"), Span(25, 28, "LOCAL", "Rio")]
    assert files.write([document], "inline") == inline
    assert files.write([document], "brackets") == "Vi [Cerca de 400] casas no [Rio], e 1 < 2.\n"
    with pytest.raises(DataError, match=":2: a bracket"):
        files.read("[a] b\n[c [d]]", format="brackets")


def every_name(document):
    golden = document.source
    segmentations = [
        golden.mentions,
        *(s for alt in golden.alternatives for s in alt.segmentations),
    ]
    return ["".join(document.text[m.start : m.end].split()) for s in segmentations for m in s]


def test_first_harem_agrees_with_its_json_edition(shared):
    folder = shared / "corpora/harem"
    ours = {
        d.meta["id"]: every_name(d) for d in read_documents(folder / "ColeccaoDouradaHAREM.txt")
    }
    found = [
        "".join(span.text.split()) in ours[document.meta["id"]]
        for document in read_documents(folder / "FirstHAREM-total-dev.json")
        for span in document.entities
    ]
    # The editions differ in a few corrections.
    assert sum(found) > 0.98 * len(found) > 0


def test_second_harem_loses_no_entity(shared):
    path = shared / "corpora/harem/CDSegundoHAREMclassico.xml"
    found = [name for document in read_documents(path) for name in every_name(document)]
    marked = ["".join("".join(em.itertext()).split()) for em in ElementTree.parse(path).iter("EM")]
    assert sorted(found) == sorted(marked)
