"""What annotation tools export, in the shapes that their documentation gives."""

import json
import random
import unicodedata
from contextlib import suppress

import pytest

from etiqueta import Document, Span
from etiqueta.corpus import Labelling, read_corpus
from etiqueta.corpus.labelling import label_documents
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, write_documents
from etiqueta.formats.log import ReadLog
from etiqueta.text.tokenizer import Tokenizer
from tests.formats.test_properties import damaged

TEXT = "😀😀 Ana Lima viu São Paulo."
NAMES = [("Ana Lima", "PER"), ("São Paulo", "LOC")]
POINTS = [(3, 11, "PER"), (16, 25, "LOC")]
UNITS = [(5, 13, "PER"), (18, 27, "LOC")]


def lines(*records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def objects(offsets, start="start", end="end"):
    return [{start: a, end: b, "label": label} for a, b, label in offsets]


def regions(offsets):
    pairs = zip(offsets, NAMES, strict=False)
    return [{"start": a, "end": b, "text": n[0], "labels": [label]} for (a, b, label), n in pairs]


def annotation(offsets, **more):
    return {"result": [{"type": "labels", "value": each} for each in regions(offsets)], **more}


def task(*annotations, **more):
    return {"id": 1, "data": {"text": TEXT}, "annotations": list(annotations), **more}


def found(documents):
    return [(span.text, span.label) for each in documents for span in each.entities]


def read(files, content, name="a.json", **options):
    log = ReadLog()
    path = files.put(content, name)
    return list(read_documents(path, ReadOptions(**options), labelled=True, log=log)), log.notes


def labels(path, task="entities", **labelling):
    documents = read_corpus(path, ReadOptions())
    labelled = label_documents(documents, task, Labelling(**labelling), Tokenizer())
    return [label for each in labelled for label in each.columns["label"]]


WEBANNO = """\
#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value


#Sentence.id=s1
#Text=😀😀 Ana Lima viu São Paulo.
1-1 0-4 😀😀 _ _
1-2 5-8 Ana *[1] PER[1]
1-3 9-13 Lima *[1] PER[1]
1-4 14-17 viu _ _
1-5 18-21 São http://x/Q174[2] LOC[2]
1-6 22-27 Paulo http://x/Q174[2] LOC[2]
1-7 27-28 . _ _
"""


def tabbed(content):
    rows = content.splitlines()
    return "".join(f"{r.replace(' ', chr(9))}\t\n" if r[:1].isdigit() else f"{r}\n" for r in rows)


EXPORTS = {
    "doccano": lines({"id": 1, "text": TEXT, "label": UNITS[::-1], "Comments": []}),
    "doccano, imported and untouched": lines({"text": TEXT, "label": POINTS}),
    "doccano with data": lines({"id": 1, "data": TEXT, "label": UNITS}),
    "doccano with relations": lines(
        {"text": TEXT, "entities": objects(UNITS, "start_offset", "end_offset"), "relations": []}
    ),
    "old doccano": lines(
        {
            "text": TEXT,
            "annotations": [
                {"label": 7, "label_name": name, "start_offset": a, "end_offset": b}
                for a, b, name in UNITS
            ],
        }
    ),
    "Label Studio": json.dumps([task(annotation(POINTS))], indent=1),
    "Label Studio in UTF-16": json.dumps([task(annotation(UNITS))]),
    "Label Studio 0.9": json.dumps([{"data": {"ner": TEXT}, "completions": [annotation(UNITS)]}]),
    "Label Studio storage": json.dumps(annotation(POINTS, task={"data": {"text": TEXT}}), indent=1),
    "JSON-MIN": json.dumps([{"fonte": "um site", "nota": TEXT, "nomes": regions(POINTS)}]),
    "Prodigy": lines(
        {
            "text": TEXT,
            "tokens": [{"text": "😀😀", "start": 0, "end": 2, "id": 0}],
            "spans": objects(POINTS),
            "_view_id": "ner_manual",
            "answer": "accept",
        }
    ),
    "spaCy pairs": json.dumps([[TEXT, {"entities": POINTS}]], indent=1),
    "spaCy pairs by line": lines([TEXT, {"entities": POINTS}], ["Oi.", {"entities": []}]),
    "NER Annotator": lines({"classes": [], "annotations": [[TEXT, {"entities": POINTS}], None]}),
    "Doc.to_json": lines(
        {"text": TEXT, "ents": objects(POINTS), "tokens": [{"id": 0, "start": 0, "end": 2}]}
    ),
    "a selection with spaces": lines({"text": TEXT, "spans": [[2, 12, "PER"], POINTS[1]]}),
    "WebAnno": tabbed(WEBANNO),
}


@pytest.mark.parametrize("tool", EXPORTS)
@pytest.mark.parametrize("labelled", [True, False])
def test_every_export_gives_the_same_spans_however_it_is_saved(files, tool, labelled):
    content = EXPORTS[tool]
    for saved in (
        content.encode(),
        content.replace("\n", "\r\n").encode("utf-8-sig"),
        ("\n" + content.replace("\n", "\n\n")).encode("utf-16"),
        content.rstrip().replace("\n", "\r").encode(),
    ):
        first, *_ = files.read(saved, "export.txt", labelled=labelled)
        assert first.text == TEXT
        assert [(span.start, span.end, span.label) for span in first.entities] == POINTS


def test_naming_the_format_settles_the_units(files):
    content = lines({"text": "😀😀 a b c", "label": [[5, 6, "X"]]})
    assert (
        found(files.read(content)) == found(files.read(content, format="doccano")) == [("a", "X")]
    )
    assert found(files.read(content, format="jsonl")) == [("b", "X")]


def test_label_studio_gives_one_finished_annotation_of_each_task(files):
    old, new = annotation(POINTS[:1], updated_at="2023"), annotation(POINTS, updated_at="2024")
    choice = {"type": "choices", "value": {"choices": ["bom"]}}
    tasks = [
        task(predictions=[annotation(POINTS)]),
        task(annotation(POINTS, was_cancelled=True)),
        task(new, old),
        task(new, {**old, "ground_truth": True}),
        task({"result": [choice]}),
    ]
    documents, notes = read(files, json.dumps(tasks))
    assert [len(each.entities) for each in documents] == [2, 1, 0]
    assert sorted(notes.values()) == [1, 2, 2, 2]
    assert len(files.read(json.dumps(tasks), "a.json")) == 5  # All of them can be tagged.


def test_label_studio_csv(files):
    cell = json.dumps(regions(POINTS)).replace('"', '""')
    content = f'annotation_id,id,label,text\n1,1,"{cell}",{TEXT}\n2,2,,Oi.\n,3,,Por ler.\n'
    documents, _ = read(files, content, "a.csv")
    assert (found(documents), [each.text for each in documents]) == (NAMES, [TEXT, "Oi."])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines(task(annotation([(0, 8, "PER")]))), "point at"),
        (lines(task({"result": [{"type": "hypertextlabels"}]})), "not offsets into plain text"),
        (lines({**task(annotation([])), "data": {"text": "/data/upload/1/a.txt"}}), "address"),
        (lines(task(predictions=[annotation(POINTS)])), "no labelled .* not yet annotated: 1"),
        (lines({"text": "Ana", "spans": [], "_view_id": "ner", "answer": "accept"}), "silver"),
        (lines({"text": "Ana", "label": [[0, 3, 7]]}), "--label-names .* 7=PESSOA"),
        (lines({"text": "Ana"}, {"text": "Rui"}), ":1: the record has no labels"),
        (lines({"text": "Ana", "label": ["bom"]}), "expected a span"),
        ("#FORMAT=WebAnno TSV 2\n", "not WebAnno TSV 3"),
        (tabbed(WEBANNO.replace("viu _ _", "viu _")), ":10: the header declares 2 columns"),
        (tabbed(WEBANNO.replace("17 viu", "17 leu")), ":10: the token 'leu'"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_gold_is_refused(files, content, message):
    with pytest.raises(DataError, match=message):
        read(files, content, "a.txt")


def test_a_text_with_no_list_of_spans_has_none_wherever_it_stands(files):
    bare = {"text": "Choveu.", "answer": "accept"}
    documents, _ = read(files, lines(*[bare] * 300, {"text": TEXT, "spans": POINTS}, bare))
    assert [each.spans["entities"] != [] for each in documents] == [False] * 300 + [True, False]


def test_spacy_corpora_keep_their_words_and_tags(files):
    tokens = [
        {"id": 0, "orth": "Ana", "tag": "PROPN", "ner": "U-PER"},
        {"id": 1, "orth": "ri", "tag": "VERB", "ner": "-"},
        {"id": 2, "orth": ".", "tag": "PUNCT", "ner": "O"},
    ]
    paragraph = {"raw": "Ana ri.", "sentences": [{"tokens": tokens}]}
    old = files.put(json.dumps([{"id": 0, "paragraphs": [paragraph]}]), "v2.json")
    bounds = [(0, 3, "PROPN"), (3, 4, "SPACE"), (4, 6, "VERB"), (6, 7, "PUNCT")]
    words = [{"id": 0, "start": a, "end": b, "pos": pos} for a, b, pos in bounds]
    record = {"text": "Ana\nri.", "ents": objects([(0, 3, "PER")]), "tokens": words}
    new = files.put(lines(record), "doc.jsonl")
    assert labels(old, "pos") == labels(new, "pos") == ["PROPN", "VERB", "PUNCT"]
    assert (labels(old), labels(new)) == (["U-PER", "", "O"], ["B-PER", "O", "O"])
    assert next(read_documents(old)).text == "Ana ri."


LAYERS = r"""#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue|coarseValue
#T_SP=webanno.custom.Lei|
#T_SP=webanno.custom.Nome|ROLE_webanno.custom.Nome:de_webanno.custom.NomeLink|webanno.custom.Lei|tipo
#T_CH=de.tudarmstadt.ukp.dkpro.core.api.coref.type.CoreferenceLink|referenceType|referenceRelation


#Text=Banco\_X do
#Text=Porto ex-Rui \[
1-1 0-7 Banco\_X N NOUN _ a;b[3]|* 1-1;1-2|* ORG\_A[1]|MARCA[2] pr[1] *->1-1
1-2 8-10 do _ _ * * * ORG\_A[1] _ _
1-3 11-16 Porto NPROP PROPN _ * * ORG\_A[1]|LOC[4] _ _
1-4 17-23 ex-Rui N NOUN _ _ _ _ _ _
1-4.1 20-23 Rui _ _ _ * * PER _ _
1-5 24-25 \[ PU PUNCT _ _ _ _ _ _
"""


def test_webanno_layers_stacks_escapes_and_sub_tokens(files):
    path = files.put(tabbed(LAYERS), "layers.tsv")
    (document,) = read_documents(path)
    assert document.text == "Banco_X do\nPorto ex-Rui ["
    assert document.columns["word"] == ["Banco_X", "do", "Porto", "ex-Rui", "["]
    assert [(span.text, span.label) for span in document.spans["Nome"]] == [
        ("Banco_X do\nPorto", "ORG_A"),
        ("Banco_X", "MARCA"),
        ("Porto", "LOC"),
        ("Rui", "PER"),
    ]
    assert labels(path, "pos") == ["NOUN", "", "PROPN", "NOUN", "PUNCT"]
    assert labels(path, label="Nome") == ["B-ORG_A", "I-ORG_A", "I-ORG_A", "B-PER", "O"]
    assert labels(path, label="Lei") == ["O", "B-Lei", "O", "O", "O"]
    with pytest.raises(DataError, match=r"choose a layer .*: Lei, Nome"):
        labels(path)
    with pytest.raises(DataError, match="no word has a label in the column 'Nomes'"):
        labels(path, label="Nomes")


def test_a_webanno_document_without_the_layer_has_no_entities(files):
    files.put(tabbed(WEBANNO), "project/a.tsv")
    files.put("#FORMAT=WebAnno TSV 3.3\n\n\n#Text=Oi\n1-1\t0-2\tOi\t\n", "project/b.tsv")
    assert labels(files.folder / "project")[-3:] == ["I-LOC", "O", "O"]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("counted", [1, 2])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_brat_whatever_became_of_its_line_ends(tmp_path, end, counted, encoding):
    (tmp_path / "a.txt").write_bytes(f"Vi São{end}Paulo e Rui ou Ana Lima".encode(encoding))
    at = 6 + counted
    content = [
        f"T1\tLOC 3 6;{at} {at + 5}\tSão Paulo",
        "",
        f"T2\tPER {at + 8} {at + 11};{at + 19} {at + 23}\tRui Lima",
        "R1\tDe Arg1:T2 Arg2:T1",
        "#1\tAnnotatorNotes T1\tok",
    ]
    (tmp_path / "a.ann").write_bytes(end.join(content).encode(encoding))
    (tmp_path / "annotation.conf").write_text("[entities]\nPER\n")
    (tmp_path / "b.txt").write_text("Por ler.")
    log = ReadLog()
    documents = list(read_documents(tmp_path, labelled=True, log=log))
    assert found(documents) == [(f"São{end}Paulo", "LOC"), ("Rui", "PER"), ("Lima", "PER")]
    assert any("discontinuous" in note for note in log.notes)
    assert any("no .ann" in note for note in log.notes)


def test_brat_mistakes(tmp_path):
    (tmp_path / "a.ann").write_text("T1\tPER 0 3\tAna\nT2\tPER 4 7\tRui\n")
    with pytest.raises(DataError, match=r"there is no a\.txt"):
        list(read_documents(tmp_path / "a.ann"))
    (tmp_path / "a.txt").write_text("Ana e Rui")
    with pytest.raises(DataError, match=r"a\.ann:2: the offsets of 'Rui' point at 'e R'"):
        list(read_documents(tmp_path / "a.ann"))


def predicted():
    text = TEXT.replace("o P", "o\nP")
    spans = [Span(a, b, label, text[a:b], 0.5 + a / 100) for a, b, label in POINTS]
    return [Document(text, spans={"entities": spans}, meta={"id": "../a"}), Document("Oi.")]


@pytest.mark.parametrize("name", ["doccano", "label-studio", "brat"])
def test_what_is_written_for_a_tool_reads_back(tmp_path, name):
    write_documents(predicted(), tmp_path / "out", name)
    again = list(read_documents(tmp_path / "out", labelled=True))
    assert [each.text for each in again] == [each.text for each in predicted()]
    assert found(again) == found(predicted())
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_each_tool_gets_its_own_units_and_confidences(files, tmp_path):
    assert json.loads(files.write(predicted()[:1], "doccano"))["label"] == list(map(list, UNITS))
    (prediction,) = json.loads(files.write(predicted(), "label-studio"))[0]["predictions"]
    assert prediction["score"] == 0.53
    assert [(r["value"]["start"], r["score"]) for r in prediction["result"]] == [
        (3, 0.53),
        (16, 0.66),
    ]
    write_documents(predicted(), tmp_path / "a.ann")
    assert (tmp_path / "a.ann").read_text("utf-8").splitlines()[2:] == [
        "T2\tLOC 16 19;20 25\tSão Paulo",
        "#2\tAnnotatorNotes T2\tconfidence 0.66",
    ]


def test_brat_never_changes_a_text_or_a_folder_that_is_there(tmp_path):
    saved = b"\r\nOi.\r\n\r\n\r\nVi\r\nAna\r\n"
    (tmp_path / "a.txt").write_bytes(saved)
    documents = list(read_documents(tmp_path / "a.txt"))
    documents[1].spans["entities"] = [Span(3, 6, "PER", "Ana")]
    write_documents(documents, tmp_path / "a.ann")
    assert (tmp_path / "a.ann").read_text() == "T1\tPER 15 18\tAna\n"
    with pytest.raises(DataError, match="holds another text"):
        write_documents(documents[1:], tmp_path / "a.ann")
    with pytest.raises(DataError, match="new or an empty folder"):
        write_documents(documents, tmp_path, "brat")
    assert (tmp_path / "a.txt").read_bytes() == saved


@pytest.mark.parametrize("offsets", [[[0, 4, "A"], [5, 10, "B"]], [[0, 5, "A"], [6, 12, "B"]]])
def test_offsets_from_before_or_after_the_accents_were_decomposed(files, offsets):
    text = unicodedata.normalize("NFD", "João Antão riu")
    documents = files.read(lines({"text": text, "label": offsets}))
    assert [name for name, _ in found(documents)] == text.split()[:2]


def mutated(value, chance):
    """With one value, at any depth, replaced by one of another kind."""
    if not value or not isinstance(value, dict | list) or chance.random() < 0.2:
        return chance.choice([None, True, -1, 2.5, 10**30, "", "x", [], [None], [[]], {}, [{}]])
    copy = value.copy()
    key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
    copy[key] = mutated(value[key], chance)
    return copy


def test_a_damaged_export_gives_a_clear_error_or_sound_spans(files, rounds=10):
    chance = random.Random(0)
    tokens = [{"id": 0, "start": 0, "end": 3, "orth": "Ana", "pos": "N", "ner": "U-PER"}]
    records = [json.loads(v) for k, v in EXPORTS.items() if k != "WebAnno" and "line" not in k]
    records += [
        {"paragraphs": [{"raw": "Ana", "sentences": [{"tokens": tokens}]}]},
        {"text": "Ana", "tokens": tokens, "sents": tokens, "spans": {"sc": objects([(0, 3, "X")])}},
        {"tokens": ["Ana"], "ner_tags": [1], "tags": ["N"]},
    ]
    contents = [json.dumps(mutated(each, chance)).encode() for each in records * rounds]
    contents += [damaged(tabbed(LAYERS).encode(), chance) for _ in range(3 * rounds)]
    for content in contents:
        with suppress(DataError):
            for each in files.read(
                content, "a.json" * (content[:1] != b"#") or "a", labelled=chance.random() < 0.5
            ):
                assert all(s.text == each.text[s.start : s.end] for s in each.entities)
                assert {len(column) for column in each.columns.values()} <= {sum(each.lengths)}
