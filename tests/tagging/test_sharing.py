"""Models from the hub, for which a local server stands in, and as a spaCy component."""

import hashlib
import json
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from huggingface_hub import constants

import etiqueta
from etiqueta.errors import ModelError

COMMIT = "c0ffee" * 6 + "abcd"
REPOSITORIES = {
    "usual": ["model.safetensors", "other.safetensors"],
    "named": ["court.safetensors", "README.md"],
    "two": ["a.safetensors", "b.safetensors"],
}


@pytest.fixture
def hub(model_file, tmp_path, monkeypatch):
    content = model_file.read_bytes()
    digest = hashlib.sha1(content).hexdigest()

    class Hub(BaseHTTPRequestHandler):
        def do_GET(self):
            _, name, action, *rest = (
                self.path.split("?")[0].removeprefix("/api/models").split("/")[1:]
            )
            files, status, body = REPOSITORIES.get(name), 200, content
            headers = {"X-Repo-Commit": COMMIT, "ETag": f'"{digest}"'}
            if files is None or (action == "resolve" and rest[-1] not in files):
                status, body = 404, b""
                headers["X-Error-Code"] = "EntryNotFound" if files else "RepoNotFound"
            elif action == "tree":
                entry = {"type": "file", "size": len(content), "oid": digest}
                body = json.dumps([{"path": each, **entry} for each in files]).encode()
            elif action == "revision":
                siblings = [{"rfilename": each} for each in files]
                body = json.dumps({"id": name, "sha": COMMIT, "siblings": siblings}).encode()
            self.send_response(status)
            for key, value in {**headers, "Content-Length": len(body)}.items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, address)
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "ENDPOINT", address)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
        yield
        server.shutdown()


@pytest.mark.parametrize("name", ["usual", "named", "usual@v1"])
def test_a_model_comes_from_the_hub_and_then_from_the_cache(hub, pipeline, monkeypatch, name):
    assert etiqueta.load(f"hf:owner/{name}")("O gato dorme.") == pipeline("O gato dorme.")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert list(etiqueta.load(f"hf:owner/{name}").taggers) == list(pipeline.taggers)
    with pytest.raises(ModelError, match="hf:owner/two: is not in the cache"):
        etiqueta.load("hf:owner/two")


@pytest.mark.parametrize(("name", "cause"), [("two", "needs one"), ("none", "the hub has no such")])
def test_a_repository_without_a_model(hub, name, cause):
    with pytest.raises(ModelError, match=f"hf:owner/{name}: {cause}"):
        etiqueta.load(f"hf:owner/{name}")


def test_spacy_gets_every_layer_on_its_own_tokens():
    spacy = pytest.importorskip("spacy")
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    place = project["project"]["entry-points"]["spacy_factories"]["etiqueta"]
    EntryPoint("etiqueta", place, "spacy_factories").load()  # As spaCy does, once it is installed.
    nlp = spacy.blank("pt")
    nlp.add_pipe("etiqueta")
    text = "A Petrobras  investiu no Rio de Janeiro."
    for doc in (nlp(text), list(nlp.pipe(["", text]))[1]):
        assert [token.pos_ for token in doc[:5]] == ["DET", "PROPN", "", "VERB", "ADP"]
        assert [token.lemma_ for token in doc[3:5]] == ["investir", "em o"]
        assert (doc[3].morph.get("Tense"), doc[4].morph.get("Gender")) == (["Past"], ["Masc"])
        assert [span.text for span in doc.ents] == ["Petrobras", "Rio de Janeiro"]
        assert doc.spans["noun_phrases"][0].text == "A Petrobras"
