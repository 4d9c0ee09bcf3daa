import json
import shutil

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.experiments import rerun_theses


def test_our_figures_come_from_the_corpora_at_hand(sample, tmp_path, capsys):
    (tmp_path / "bosque").mkdir()
    for path, split in zip(sample, ("train", "test"), strict=True):
        shutil.copy(path, tmp_path / f"bosque/pt_bosque-ud-{split}.conllu")
    assert main(["experiment", "theses", "--corpora", str(tmp_path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    (table,) = result["tables"].pop("kepler")
    row = table["rows"]["kepler-vlmc"]
    report = etiqueta.train("kepler-vlmc", sample[0], data={"label": "pos+feats"}).evaluate(
        sample[1]
    )
    assert row["ours"] == {name: report[name] for name in table["measures"]}
    assert row["theirs"]["accuracy"] == 0.955129
    added, multiplied = (table["rows"][f"kepler-hmm{kind}"] for kind in ("", "-product"))
    assert multiplied["ours"]["accuracy"] > added["ours"]["accuracy"]
    assert multiplied["theirs"]["accuracy"] is None
    assert not result["tables"]
    assert sum("was skipped" in note for note in result["notes"]) == 4


@pytest.mark.parametrize(
    ("folder", "only", "message"),
    [
        ("absent", None, "no such folder"),
        (".", "santos", "has none of the corpora: bosque-np/train.conll"),
        (".", ["mora"], "did you mean 'moura'"),
    ],
)
def test_wrong_requests(tmp_path, folder, only, message):
    with pytest.raises(etiqueta.EtiquetaError, match=message):
        rerun_theses(tmp_path / folder, only=only)
