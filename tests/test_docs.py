"""The examples in the README and the manual run as they are written.

A page's `python` and `sh` blocks run in order, in a folder that has `data/`. A block with a `title`
is saved as that file. A `console` block needs a large corpus, a download or a GPU, so its commands
are only parsed.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from etiqueta.cli.main import _parse, main
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

ROOT = Path(__file__).parents[1]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [*ROOT.glob("*.md"), *MANUAL, *ROOT.glob("checkpoints/*.md"), ROOT / "data/README.md"]
# These have tests that also check their results.
RUN_ELSEWHERE = {ROOT / "docs/guides/annotate.md"}
BLOCK = re.compile(r'(?ms)^```(\w*)(?: title="([^"]+)")?\n(.*?)^```')


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def commands(code, prompt=""):
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    start = [*prompt.split(), "etiqueta"]
    return [words[len(start) :] for words in lines if words[: len(start)] == start]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "etiqueta.training.modules.crf.batches.FEWEST_STEPS", 3
    )  # Only to save time.


@pytest.mark.filterwarnings("ignore::UserWarning:pytorch_lightning")
@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks(each) and each not in RUN_ELSEWHERE], ids=name_of
)
def test_examples_run(checkout, page):
    names = {}
    for language, title, code in blocks(page):
        assert language, f"a block has no language: {code}"
        if title:
            Path(title).write_text(code, "utf-8")
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for words in commands(code):
                assert main(words) == 0, words
        elif language == "console":
            for words in commands(code, "$"):
                _parse(words)
        elif language == "yaml" and re.search(r"(?m)^extends:|^  family:", code):
            Path("example.yaml").write_text(code, "utf-8")
            Plan.of(Recipe.load("example.yaml"))


def test_the_readme_shows_what_its_first_command_prints(checkout):
    (command,) = re.findall(r"(?m)^echo .*", (ROOT / "README.md").read_text("utf-8"))[:1]
    script = f'set -eo pipefail\netiqueta() {{ "$0" -m etiqueta "$@"; }}\n{command}'
    done = subprocess.run(["bash", "-c", script, sys.executable], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"```text\n{done.stdout.strip()}\n```" in (ROOT / "README.md").read_text("utf-8")


def test_the_generated_pages_are_up_to_date():
    for path, page in runpy.run_path(str(ROOT / "docs/tools/generate.py"))["PAGES"].items():
        assert path.read_text("utf-8") == page(), "run python docs/tools/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
