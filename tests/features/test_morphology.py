from etiqueta.features.frame import Frame
from etiqueta.sources.dictionary import DictionaryClasses, DictionaryOptions
from etiqueta.tagging.storage import read_state, write_state

# Invented words.
ENTRIES = """\
blicas,blicar.V:P2s
blicas,blica.N+Conc:fp
zor,.ADV
fruz-mel,.N:ms
fruz do mel,.N:ms
"""


def test_a_saved_source_describes_unseen_words_without_its_file(tmp_path):
    path = tmp_path / "d.dic"
    path.write_text(ENTRIES)
    source = DictionaryClasses.fit(DictionaryOptions([path]), None, None)
    write_state(source.state(), tmp_path / "m")
    path.unlink()
    frame = Frame.from_sentences(
        {"word": [["Blicas", "zor", "fruz-mel", "Fruz", "de", "o", "mel"]]}
    )
    for each in (source, DictionaryClasses.from_state(read_state(tmp_path / "m"))):
        columns = {part: column.strings() for part, column in each.compute(frame).items()}
        assert columns.pop("compound") == ["O", "O", "O", "B-N", "I-N", "I-N", "I-N"]
        assert {part: values[:4] for part, values in columns.items()} == {
            "": ["N|V", "ADV", "N", "?"],
            "codes": ["N+Conc|V", "ADV", "N", "?"],
            "inflection": ["P2s|fp", "-", "ms", "?"],
            "gender": ["f", "-", "m", "?"],
            "number": ["p|s", "-", "s", "?"],
            "lemma": ["blica|blicar", "zor", "fruz-mel", "fruz"],
        }
