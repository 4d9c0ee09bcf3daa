"""Each layer imports only those before it, as docs/architecture.md says, and no module itself."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import etiqueta

LAYERS = [
    "errors markup",
    "atomic resources processes options",
    "text",
    "formats",
    "corpus",
    "ops",
    "grammar",
    "features",
    "sources",
    "encoders",
    "models",
    "evaluation",
    "tagging metrics",
    "bulk query spacy_component",
    "training",
    "experiments",
    "display",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}
WITHOUT_TORCH = RANK["corpus"]


def imports(node):
    """Every module that `node` names, even inside a function or only for its types."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child)


def faults(layer, source):
    for module in imports(ast.parse(source)):
        package, other, *_ = [*module.split("."), None]
        if package == "torch" and RANK[layer] <= WITHOUT_TORCH and layer != "processes":
            yield module
        is_other_layer = package == "etiqueta" and other not in (layer, "__version__")
        if is_other_layer and RANK.get(other, len(LAYERS)) >= RANK[layer]:
            yield module


def test_layers_import_one_way():
    root = Path(etiqueta.__file__).parent
    found = [
        f"{path.relative_to(root)} imports {module}"
        for path in sorted(set(root.rglob("*.py")) - {root / "__init__.py"})
        for module in faults(
            path.relative_to(root).parts[0].removesuffix(".py"), path.read_text("utf-8")
        )
    ]
    assert not found, "\n".join(found)


def test_a_wrong_import_is_noticed():
    source = "import torch\ndef f():\n    from etiqueta.models import crf\nimport etiqueta.errors"
    assert list(faults("text", source)) == ["torch", "etiqueta.models.crf"]


def order_modules(sources):
    """Raises `CycleError`, with the circle, if modules import each other."""

    def module_of(name):
        return name if name in sources else name.rpartition(".")[0]

    graph = {
        module: {module_of(name) for name in imports(ast.parse(source))} & sources.keys()
        for module, source in sources.items()
    }
    TopologicalSorter(graph).prepare()


def test_no_modules_import_each_other():
    root = Path(etiqueta.__file__).parent
    paths = set(root.rglob("*.py")) - {root / "__init__.py"}
    names = {path: ".".join(path.relative_to(root.parent).with_suffix("").parts) for path in paths}
    order_modules({names[p].removesuffix(".__init__"): p.read_text("utf-8") for p in paths})


def test_a_circle_is_noticed():
    sources = {"p.a": "from p import b", "p.b": "def f():\n    from p.c import C", "p.c": ""}
    order_modules(sources)
    with pytest.raises(CycleError):
        order_modules(sources | {"p.c": "if TYPE_CHECKING:\n    import p.a"})
