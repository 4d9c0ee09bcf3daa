"""Each layer imports only those before it, as docs/architecture.md says."""

import ast
from pathlib import Path

import etiqueta

LAYERS = [
    "errors",
    "atomic resources processes options",
    "text",
    "formats",
    "corpus",
    "ops",
    "grammar",
    "features",
    "encoders",
    "models",
    "tagging",
    "evaluation bulk",
    "metrics",
    "training",
    "experiments",
    "display",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}
WITHOUT_TORCH = RANK["corpus"]
# Conveniences that hand an object to a later layer, and import it only when they are called.
FORWARDING_METHODS = {"_repr_html_", "evaluate"}


def imports(node):
    """The modules that running `node` can import."""
    if isinstance(node, ast.FunctionDef) and node.name in FORWARDING_METHODS:
        return
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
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
