"""Where the shipped recipes and models are, in a wheel and in a checkout."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).parent


def _folder(name: str) -> Path:
    installed = _PACKAGE / name
    return installed if installed.is_dir() else _PACKAGE.parents[1] / name


def shipped_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder("configs").rglob("*.yaml"))}


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder("checkpoints").glob("*.safetensors"))}
