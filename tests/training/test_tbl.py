"""TBL from a recipe: its options, initial classifiers and catTBL's files."""

import pytest
from pytorch_lightning import Callback

import etiqueta
from etiqueta.errors import RecipeError
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.training.modules.tbl.search import RuleSearch

QUIET = {"enable_progress_bar": False}
CORPUS = [
    "Vi_V_O o_ART_I cão_N_I de_PREP_I Ana_N_I",
    "Vi_V_O a_ART_I casa_N_I de_PREP_I Rui_N_I",
    "Gosto_V_O de_PREP_O pão_N_I",
    "Pus_V_O pão_N_I em_PREP_O casa_N_I",
    "Moro_V_O em_PREP_O casa_N_I",
    "Dei_V_O Ana_N_I o_ART_B cão_N_I",
] * 2
SENTENCES = [[tuple(token.split("_")) for token in line.split()] for line in CORPUS]


def chunker(corpus=SENTENCES, recipe=None, **model):
    recipe = {"task": "noun_phrases", "data": {"scheme": "iob1"}, **(recipe or {})}
    recipe["model"] = {"family": "tbl", **model}
    return etiqueta.train(recipe, corpus, device="cpu", trainer=QUIET)


def chunks(tagger, text):
    words, pos = zip(*(token.split("_")[:2] for token in text.split()), strict=True)
    return "".join(tagger.tag(words, pos=pos))


def texts(tagger):
    return list(map(str, tagger.model.rules))


def written(folder, **files):
    for name, text in files.items():
        (folder / name).write_text(text, "latin-1", newline="\r\n")
    return {name: folder / name for name in files}


def test_santos_two_initial_classifiers():
    text = "sol_N de_PREP sol_N em_PREP sol_N sob_PREP sol_N"
    assert chunks(chunker(max_rules=0), text) == "BOBOBOB"
    lexicalised = chunker(max_rules=0, initial=["word[0;0](pos=PREP)", "pos_0"])
    assert chunks(lexicalised, text) == "BIIOBOB"


def test_folds_make_rare_words_unknown_to_the_rules():
    corpus = [[("a", "D"), (f"{n}o", "N"), (f"{n}r", "V")] for n in range(20)]
    settings = {"initial": "word_0", "templates": "suffix1_0"}
    assert not texts(chunker(corpus, **settings))
    tagger = chunker(corpus, initial_folds=4, **settings)
    assert tagger.tag(["a", "novo", "cair"]) == ["D", "N", "V"]


def test_gains_add_up_to_the_errors_removed(sample):
    settings = {"model.initial": "suffix1_0", "model.initial_folds": 1, "columns.tags": None}
    settings |= {"model.templates": ["tag_-1 suffix2_0", "tag[1;2] tag_0"], "trainer": QUIET}
    plain, tagger = (
        etiqueta.train("pos-tbl", *sample, **settings, model={"max_rules": n}) for n in (0, 30)
    )
    before, after = (each.evaluate(sample[0]) for each in (plain, tagger))
    gains = tagger.tables()["rules"].to_pandas()["gain"]
    assert len(gains) == 30
    assert gains.sum() == round(before.words * (after.accuracy - before.accuracy))


@pytest.mark.parametrize(("name", "count"), [("c1", 100), ("c2", 124), ("c3", 86), ("c4", 86)])
def test_santos_sets_have_his_sizes(name, count):
    class Count(Callback):
        def on_train_start(self, trainer, learner):
            sizes.append(len(learner._setup.templates))

    sizes, trainer = [], {**QUIET, "callbacks": [Count()]}
    tagger = etiqueta.train(f"santos-{name}", SENTENCES, columns={"pos": None}, trainer=trainer)
    assert sizes == [count]
    assert [chunks(tagger, line) for line in CORPUS[2:6]] == ["OOB", "OBOB", "OOB", "OBBI"]


def test_rules_correct_another_tagger_in_their_own_scheme():
    recipe = {"columns": {"hmm": {"kind": "tagger", "recipe": "pos-hmm", "folds": 2}}}
    tagger = chunker(recipe=recipe, initial_column="hmm", max_rules=0)
    words = ["Dei", "Ana", "o", "cão"]
    assert tagger.tag(words) == ["O", "B", "B", "I"]
    assert tagger.explain(words, 1).notes[0] == "starts as I, by the column 'hmm'"
    tagger.model.rules = ["tag_0=B -> tag=O"]
    assert tagger.tag(words) == ["O", "B", "O", "B"]


def test_edited_rules_make_a_tagger_that_saves(tmp_path):
    tagger = chunker(templates=["tag_0 word_0 pos_-1", "tag_0 pos_-1 pos_0"])
    tagger.model.save_rules(path := tmp_path / "rules.txt")
    assert path.read_text().splitlines() == [
        "tag_0=O word_0=de pos_-1=N -> tag=I  # gain 4: fixed 4, broke 0",
        "tag_0=I word_0=o pos_-1=N -> tag=B  # gain 2: fixed 2, broke 0",
    ]
    path.write_text(path.read_text().splitlines()[1] + "\nsuffix2_0=ão -> tag=O")
    tagger.model.load_rules(path)
    tagger.save(tmp_path / "model.safetensors")
    again = chunker(rule_file=path)
    for each in (etiqueta.load(tmp_path / "model.safetensors"), again):
        assert chunks(each, "Ana_N o_ART cão_N de_PREP Rui_N") == "BBOOB"
    assert [rule.gain for rule in tagger.model.rules] == [2, 0]
    assert [rule.gain for rule in again.model.rules] == [2, -8]
    more = chunker(rule_file=path, templates="tag_0 pos_0", max_rules=1)
    assert texts(more) == [*texts(again), "tag_0=O pos_0=N -> tag=I"]


def test_cattbl_files(tmp_path):
    files = written(
        tmp_path,
        corpus="\n\n".join(line.replace(" ", "\n") for line in CORPUS),
        feature_file="palavra *classe +certo -sn",
        initial_file="V O\nN I\nART I\nPREP I\n# O\n",
        template_file="sn[-1] palavra[0,0](classe=PREP)\n\nsn_0 classe_[0;0](classe=ART) sn_-1",
        rule_file="palavra_0=em -> sn=0",
    )
    tagger = chunker(files.pop("corpus"), **files)
    assert texts(tagger) == [
        "word_0=em -> tag=O",
        "tag_-1=O word[0;0](pos=PREP)=de -> tag=O",
        "tag_0=I pos[0;0](pos=ART)=ART tag_-1=I -> tag=B",
    ]
    assert chunks(tagger, "x_# cão_N sob_PREP Rui_N") == "OBII"


def test_a_cattbl_corpus_may_hold_the_first_labels(tmp_path):
    lines = ("\n".join(f"{token}_O" for token in line.split()) for line in CORPUS)
    files = written(tmp_path, corpus="\n\n".join(lines), feature_file="word tpos +truth -tsn")
    corpus, names = files.pop("corpus"), ["word", "pos", "label", "initial"]
    with pytest.raises(RecipeError, match=f"set data.columns to .{', '.join(names)}"):
        chunker(corpus, templates="tsn_0 tpos_0", **files)
    documents = list(read_documents(corpus, ReadOptions(columns=names)))
    tagger = chunker(documents, templates="tsn_0 tpos_0", **files)
    assert texts(tagger)[0] == "tag_0=O pos_0=N -> tag=I"


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("template_file", "tag_0\nword[1;", ":2: cannot read"),
        ("template_file", "tag_0\nword[-1;-9](tag=X)", ":2: .*no label 'X'"),
        ("template_file", "", ": has no template"),
        ("template_file", "word[1;99] pos[1;99]", ": .*limit is 5000"),
        ("initial_file", "N I\nV", ":2: expected a value and its label"),
        ("initial_file", "N I\nN O", ":2: 'N' already has"),
        ("feature_file", "word *tpos -tsn", ": expected one name marked"),
        ("feature_file", "word *tpos extra +truth -tsn", ": declares 4 fields"),
    ],
)
def test_a_bad_file_is_named(tmp_path, option, text, cause):
    with pytest.raises(RecipeError, match=option + cause):
        chunker(templates="tag_0", **written(tmp_path, **{option: text}))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("templates:\n    - tag_0\n    - lemma_0", ":5: .*column 'lemma'"),
        ("templates:\n    - each: [tag_0]\n      with: ['pos[']", ":5: cannot read"),
        ("templates:\n    - each: [tag_0]", ":4: model.templates takes"),
        ("max_rules: 0\n  initial: tag_-1", ":4: .*cannot have a range or read tags"),
        ("max_rules: 0\n  initial_column: word", "holds none of the corpus's labels"),
        ("min_score: 2", "needs model.templates"),
    ],
)
def test_a_bad_recipe_is_refused(tmp_path, entry, cause):
    (tmp_path / "recipe.yaml").write_text(f"model:\n  family: tbl\n  {entry}\n")
    with pytest.raises(RecipeError, match=cause):
        etiqueta.train(tmp_path / "recipe.yaml", SENTENCES, trainer=QUIET)


def test_progress_shows_each_rule_and_an_interruption_keeps_them(
    trained, sample, monkeypatch, capsys
):
    whole, relabel, calls = trained("pos-tbl").model.rules, RuleSearch.relabel, iter(range(2))

    def interrupted(search, words, label):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        relabel(search, words, label)

    monkeypatch.setattr(RuleSearch, "relabel", interrupted)
    tagger = etiqueta.train("pos-tbl", sample[0], device="cpu")
    assert len(whole) > 3
    assert tagger.model.rules == whole[:3]
    assert capsys.readouterr().err.split("\n")[2].split(None, 2) == [
        "3",
        f"+{whole[2].gain}",
        str(whole[2]),
    ]
