import etiqueta
from etiqueta.grammar import Grammar
from etiqueta.tagging.grammar_stage import is_grammar, rules_graph
from etiqueta.tagging.tagger import tagger_of


def entities(tagger, text):
    return [(span.text, span.label) for span in tagger(text).entities]


def test_a_grammar_tags_untrained_and_survives_its_file(tmp_path):
    path = tmp_path / "people.lg"
    path.write_text("People = (?<= disse) {PESSOA: <FIRST>+}", encoding="utf-8")
    etiqueta.load(path).save(tmp_path / "people.safetensors")
    path.unlink()
    tagger = etiqueta.load(tmp_path / "people.safetensors")
    assert tagger.labels == ["O", "B-PESSOA", "I-PESSOA"]
    assert entities(tagger, "Em Faro, disse Ana Sá.") == [("Ana Sá", "PESSOA")]


def test_a_grammar_takes_its_dictionary_along(tmp_path):
    (tmp_path / "a.lg").write_text("Fruit = {FRUTA: <N+Fruta>}", encoding="utf-8")
    (tmp_path / "a.dic").write_text("uvas,uva.N+Fruta:fp\nmesas,mesa.N:fp\n", encoding="utf-8")
    tagger = tagger_of(rules_graph(Grammar.load(tmp_path / "a.lg", [tmp_path / "a.dic"])))
    assert entities(tagger, "Há uvas nas mesas.") == [("uvas", "FRUTA")]


def test_a_grammar_that_tests_tags_reads_given_ones_or_predicts_them(tmp_path):
    (tmp_path / "a.lg").write_text("Verbs = {V: [VERB]}", encoding="utf-8")
    tagger = etiqueta.load(tmp_path / "a.lg")
    assert tagger.tag(["a", "b"], pos=["VERB", "NOUN"]) == ["B-V", "O"]
    assert entities(tagger, "O menino comprou um livro.") == [("comprou", "V")]


def test_grammars_are_told_from_models():
    names = ["harem", "a.lg", "A.GRF", "pt", "a.safetensors"]
    assert [name for name in names if is_grammar(name)] == names[:3]
