import csv
import json
import random
import re
import subprocess
import sys
from collections import Counter
from html.parser import HTMLParser

import conllu
import pandas as pd
import pytest

import etiqueta
from etiqueta import Document, EtiquetaError, search
from etiqueta.cli.main import main
from etiqueta.formats import read_documents, write_documents
from etiqueta.grammar import Grammar

# A token, and then the form, lemma, tag and features of each of its words.
TOKENS = [
    ("tem", "tem ter AUX Mood=Ind|Person=3"),
    ("Tenha", "Tenha ter VERB Mood=Sub|Person=3"),
    ("visto", "visto ver VERB VerbForm=Part"),
    ("veja-o", "veja ver VERB Mood=Sub", "o ele PRON PronType=Dem,Prs"),
    ("do", "de de ADP _", "o o DET PronType=Art"),
    ("de", "de de ADP _"),
    ("o", "o o DET PronType=Art"),
    ("rio", "rio rio NOUN Number[psor]=Sing"),
    ("guarda-sol", "guarda-sol guarda-sol NOUN _"),
    ("]", "] ] PUNCT _"),
]
BRACKETS = {
    "[]": lambda w: True,
    "[VERB]": lambda w: w["upos"] == "VERB",
    "[DET]": lambda w: w["upos"] == "DET",
    "[ADP | NOUN]": lambda w: w["upos"] in ("ADP", "NOUN"),
    "[!VERB|AUX]": lambda w: w["upos"] not in ("VERB", "AUX"),
    "[lemma=ter]": lambda w: w["lemma"] == "ter",
    '[lemma = "ter"|ver & Mood!=Sub]': lambda w: w["lemma"][1:] == "er" and mood(w) != "Sub",
    "[VERB Mood=Sub]": lambda w: w["upos"] == "VERB" and mood(w) == "Sub",
    "[NOUN|Mood=Sub]": lambda w: w["upos"] == "NOUN" or mood(w) == "Sub",
    "[PronType=Prs]": lambda w: w["lemma"] == "ele",
    "[Number[psor]=Sing]": lambda w: w["lemma"] == "rio",
    "[Mood=/.*/]": lambda w: mood(w) is not None,
    "[word=/te[mn].*/]": lambda w: w["form"] == "tem",
    "[word=/te[mn].*/i !AUX]": lambda w: w["form"] == "Tenha",
    "[word=']'|o]": lambda w: w["form"] in "]o",
}


def mood(word):
    return (word["feats"] or {}).get("Mood")


def conllu_text(sentences):
    lines = []
    for number, tokens in enumerate(sentences):
        lines += ["# newdoc"] * (number % 3 == 0)
        at = 1
        for written, *words in tokens:
            lines += [f"{at}-{at + 1}\t{written}" + "\t_" * 8] * (len(words) > 1)
            for form, lemma, tag, feats in map(str.split, words):
                lines.append("\t".join([str(at), form, lemma, tag, "_", feats, *"____"]))
                at += 1
        lines.append("")
    return "\n".join([*lines, ""])


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    rng, path = random.Random(0), tmp_path_factory.mktemp("search") / "corpus.conllu"
    path.write_text(conllu_text(rng.choices(TOKENS, k=rng.randint(1, 9)) for _ in range(60)))
    for suffix in (".parquet", ".jsonl"):
        write_documents(read_documents(path), path.with_suffix(suffix))
    return path


def naive(steps, sentences):
    """The leftmost longest matches, by a regular expression over a letter for each word."""
    for number, words in enumerate(sentences, 1):
        letters = "".join(chr(0x100 + at) for at in range(len(words)))
        passing = (
            "".join(x for x, w in zip(letters, words, strict=True) if BRACKETS[b](w))
            for b, _ in steps
        )
        regex = re.compile(
            "".join(f"[#{x}]{step[1]}" for x, step in zip(passing, steps, strict=True))
        )
        every = [
            (a, b)
            for a in range(len(words))
            for b in range(a + 1, len(words) + 1)
            if regex.fullmatch(letters[a:b])
        ]
        done = 0
        for a, b in every:
            if a >= done and not any(c <= a and b <= d and (a, b) != (c, d) for c, d in every):
                done = b
                yield number, words[a:b]


@pytest.mark.parametrize("seed", range(40))
def test_matches_equal_those_of_a_naive_search(corpus, seed, monkeypatch):
    monkeypatch.setattr("etiqueta.query.batches.BATCH_WORDS", 100)
    rng = random.Random(seed)
    steps = [(list(BRACKETS)[seed % len(BRACKETS)], rng.choice(["", "+"]))]
    steps += [(b, rng.choice(["", "", "?", "*"])) for b in rng.sample(list(BRACKETS), seed % 3)]
    sentences = [
        each.filter(id=lambda at: isinstance(at, int)) for each in conllu.parse(corpus.read_text())
    ]
    expected = list(naive(steps, sentences))
    pattern = " ".join(map("".join, steps))
    found = search(pattern, corpus).drop(columns="file")
    assert list(found.sentence) == [number for number, _ in expected]
    lemmas = Counter(" ".join(word["lemma"] for word in words) for _, words in expected)
    # A literal makes the search read the text too.
    for each, suffix in [
        (pattern, ".parquet"),
        (f"{pattern} | absent", rng.choice([".parquet", ".jsonl"])),
    ]:
        path = corpus.with_suffix(suffix)
        assert search(each, path).drop(columns="file").equals(found)
        assert dict(search(each, path, count="lemma").values) == lemmas


def test_offsets_count_in_the_document(corpus):
    texts = [each.text for each in read_documents(corpus)]
    rows = list(search("[VERB] []", corpus, context=5).itertuples())
    assert len(rows) > 20
    for row in rows:
        text = texts[row.document - 1]
        assert (row.file, row.match) == (str(corpus), text[row.start : row.end])
        assert (row.left, row.right) == (text[: row.start][-5:], text[row.end :][:5])


@pytest.mark.parametrize(
    ("pattern", "lemmas"),
    [
        ("[ADP] [DET] [NOUN]", ["de o rio"]),
        ("[ADP] [NOUN]", []),
        ("do [NOUN]", ["de o rio"]),
        ("'do rio'", ["de o rio"]),
        ("[DET] rio", ["o rio"]),
        ("de", []),
        ("^ [VERB]", ["ver"]),
        ("(?<= [VERB]) [PRON] (?= do)", ["ele"]),
        ("<<^ri>> $", ["rio"]),
    ],
)
def test_brackets_read_words_and_literals_read_the_text(tmp_path, pattern, lemmas):
    (path := tmp_path / "a.conllu").write_text(conllu_text([[TOKENS[3], TOKENS[4], TOKENS[7]]]))
    assert list(search(pattern, path, count="lemma").lemma) == lemmas


@pytest.mark.parametrize("suffix", [".conllu", ".parquet"])
@pytest.mark.parametrize(
    ("pattern", "count", "message"),
    [
        ("[NOUM]", "", "no tag 'NOUM'; did you mean 'NOUN'"),
        ("[!VERB|NOUM]", "lemma", "no tag 'NOUM'"),
        ("[Mood=Subj]", "", "no Mood 'Subj'; did you mean 'Sub'"),
        ("[Mod=Sub]", "", "no feature 'Mod'; did you mean 'Mood'"),
        ("[mood=Sub]", "", "no column 'mood'; did you mean 'Mood'"),
        ("[lema=ter]", "", "no column 'lema'; did you mean 'lemma'"),
        ("[entity=PESSOA]", "", "no column 'entities'"),
        ("[deprel=obj]", "", "no column 'deprel'"),
        ("[VERB]", "lema", "did you mean 'lemma'"),
        ("[VERB", "", r"in the pattern: a \[ is not closed"),
        ("[word=/(/]", "", "is wrong"),
        ("[lemma=]", "", "is not a test"),
    ],
)
def test_an_impossible_test_is_an_error(corpus, suffix, pattern, count, message):
    with pytest.raises(EtiquetaError, match=message):
        search(pattern, corpus.with_suffix(suffix), count=count)


def test_a_standard_label_that_the_corpus_lacks_has_no_matches(corpus):
    found = search("[INTJ] | [Mood=Imp] | [lemma=xyz]", corpus)
    assert found.empty
    assert list(found) == ["file", "document", "sentence", "start", "end", "left", "match", "right"]


@pytest.mark.parametrize("suffix", [".conllu", ".conll", ".csv", ".parquet", ".inline"])
def test_entities_are_found_in_any_format(sample, tmp_path, suffix):
    documents = list(read_documents(sample[1]))
    label = "entities" if suffix in (".conll", ".inline") else None
    write_documents(documents, path := tmp_path / f"a{suffix}", label=label)
    names = [span.text for each in documents for span in each.entities if span.label == "PESSOA"]
    assert list(search("[entity=B-PESSOA] [entity=I-PESSOA]*", path).match) == names


def test_raw_text_is_tagged_on_the_way(tmp_path):
    text = "Ela tem trabalhado muito.\n\nEspero que eles venham."
    (path := tmp_path / "a.txt").write_text(text)
    assert list(search("[lemma=ter] [VERB]", path).match) == ["tem trabalhado"]
    assert list(search("[word=se]", "Ele tornou-se rei.").match) == ["tornou-se"]
    counted = search("[Mood=Sub]", [text], count="lemma,Mood,entity", model=etiqueta.load("pt"))
    assert counted.values.tolist() == [["vir", "Sub", "O", 1]]


def test_a_model_adds_only_what_a_document_lacks(pipeline):
    columns = {"word": ["Sofia", "Brandão", "fundou"], "pos": ["X", "X", "X"]}
    document = Document.from_columns(columns, [3])
    assert list(search("[X entity=PESSOA]+", document, model=pipeline).match) == ["Sofia Brandão"]
    assert list(document.columns) == ["word", "pos"]


def test_damaged_parquet_gets_the_readers_error(corpus, tmp_path):
    frame = pd.read_parquet(corpus.with_suffix(".parquet"))
    frame.words[4][0]["end"] = 10_000
    frame.to_parquet(path := tmp_path / "a.parquet")
    with pytest.raises(EtiquetaError, match=r"a\.parquet:5: expected a start and an end"):
        search("[VERB]", path)


def test_every_output_keeps_text_as_text(tmp_path, capsys):
    (path := tmp_path / "a.txt").write_text('=SOMA(A1) <script>"Ana" \x1b[0m')
    for suffix in ("csv", "html", "jsonl", "out"):
        assert main(["search", "Ana", str(path), "-o", str(tmp_path / f"b.{suffix}")]) == 0
    (row,) = csv.DictReader((tmp_path / "b.csv").read_text().splitlines())
    assert (row["left"], row["match"], row["start"]) == ("'=SOMA(A1) <script>\"", "Ana", "19")
    assert json.loads((tmp_path / "b.jsonl").read_text())["left"] == '=SOMA(A1) <script>"'
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed((tmp_path / "b.html").read_text())
    assert "b" in tags
    assert "script" not in tags
    assert (tmp_path / "b.out").read_text().endswith('<script>"[Ana]" [0m\n')
    assert main(["search", "Rui", str(path)]) == 0
    assert capsys.readouterr() == ("", "etiqueta: no matches\n")


def test_counting_a_tagged_file_needs_no_torch(corpus):
    words = ["search", "[Mood=Sub]", str(corpus), "--count", "lemma"]
    code = f"import sys, etiqueta.cli.main as m; m.main({words}); assert 'torch' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert sorted(done.stdout.split()[1::2]) == ["ter", "ver"]


def test_a_grammar_keeps_its_tests_and_reads_those_of_older_files(corpus):
    documents = list(read_documents(corpus))
    grammar = Grammar.parse("R = [lemma=/t.*/ !AUX] [!NOUN|PUNCT]")
    state = json.loads(json.dumps(grammar.state()))
    assert Grammar.from_state(state).locate(documents) == grammar.locate(documents) != []
    grammar = Grammar.parse("R = [!NOUN|PUNCT] rio")
    state = grammar.state()
    state["alphabet"]["tags"][0][1:] = [True, "NOUN", "PUNCT"]
    assert Grammar.from_state(state).locate(documents) == grammar.locate(documents) != []


def test_rules_and_features_test_columns_too(tmp_path, sample):
    (path := tmp_path / "a.lg").write_text("R = {X: [lemma=ter] [VerbForm=Part]} [entity=PESSOA]")
    found = etiqueta.load(path)("Ela tinha visto Rita Lopes e tem pressa.").entities
    assert [span.text for span in found] == ["tinha visto"]
    columns = {"tip": {"kind": "grammar", "rules": "R = {X: [NOUM]}"}}
    with pytest.raises(EtiquetaError, match="no tag 'NOUM'; did you mean 'NOUN'"):
        etiqueta.train(
            "ner-lg", sample[0], columns=columns | {"tip": {**columns["tip"], "grammar": None}}
        )
