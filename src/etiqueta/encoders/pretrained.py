"""A Hugging Face transformer and its tokenizer, opened without running any code of theirs."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import torch
from torch import Tensor, nn

from etiqueta.encoders.hub import one_line, require_transformers
from etiqueta.errors import EtiquetaError, ModelError
from etiqueta.features.source import State

if TYPE_CHECKING:
    from tokenizers import Tokenizer

# Settings with which a configuration could name code to fetch.
_NAMES_CODE = ("auto_map", "implementation", "quantization", "use_kernels", "kernel_config")
_FEWEST_CAPITALS = 0.02
"""A vocabulary is cased if this share of its pieces is capitalised."""


class Pretrained(nn.Module):
    """The bottom layers of a transformer. `limit` is the most pieces that it can read at once."""

    def __init__(self, network: Any, tokenizer: Tokenizer, limit: int) -> None:
        super().__init__()
        if getattr(network, "pooler", None) is not None:
            network.pooler = None
        self.config = _without(json.loads(network.config.to_json_string(False)), _NAMES_CODE)
        self.config.pop("_name_or_path", None)  # A folder on the machine that trained it.
        self.network = network.get_encoder() if network.config.is_encoder_decoder else network
        self.size: int = network.config.hidden_size
        self.layers: int = network.config.num_hidden_layers
        self.tokenizer, self.limit = tokenizer, limit
        tokenizer.no_truncation()
        tokenizer.no_padding()
        sample = tokenizer.encode("a")
        first = sample.special_tokens_mask.index(0)
        stop = len(sample) - sample.special_tokens_mask[::-1].index(0)
        self.opening, self.closing = sample.ids[:first], sample.ids[stop:]
        self.padding: int = getattr(network.config, "pad_token_id", None) or 0
        self.eval().requires_grad_(False)

    @classmethod
    def open(
        cls, folder: Path, name: str, layers: Callable[[int], int], is_legacy: bool = False
    ) -> Self:
        """`layers` says how many to keep, given how many there are.

        Model files of format 2 (`is_legacy`) learned from a transformer that lacked any setting
        with "kernel" in its name, and that read lower case if it had no `tokenizer_config.json`.
        """
        from transformers import AutoModel, AutoTokenizer

        local = {"trust_remote_code": False, "local_files_only": True}
        with _quietly(f"the encoder {name} cannot be opened"):
            settings = json.loads((folder / "config.json").read_bytes())
            config = _configuration(_without(settings, ["kernel"]) if is_legacy else settings)
            _keep_layers(config, layers(config.num_hidden_layers))
            tokenizer = AutoTokenizer.from_pretrained(folder, config=config, **local)
            is_unsaid = not is_legacy and not (folder / "tokenizer_config.json").exists()
            if is_unsaid and _is_cased(tokenizer.get_vocab()):
                cased = {"do_lower_case": False, **local}
                tokenizer = AutoTokenizer.from_pretrained(folder, config=config, **cased)
            network, report = _with_attention(
                AutoModel.from_pretrained,
                folder,
                config=config,
                output_loading_info=True,
                use_kernels=False,  # By default the library may fetch compiled layers from the hub.
                **local,
            )
            # RoBERTa's positions start at two.
            positions = getattr(config, "max_position_embeddings", None) or 2**20
            limit = min(tokenizer.model_max_length, positions - 2)
            opened = cls(network, tokenizer.backend_tokenizer, limit)
        if missing := [key for key in report["missing_keys"] if not _is_unused(key)]:
            raise ModelError(f"the encoder {name} lacks some of its weights, such as {missing[0]}")
        return opened

    def forward(self, pieces: Tensor, sizes: Tensor, pooled: int, device: torch.device) -> Tensor:
        """[b, T, size] on `device`, the mean of the last `pooled` layers.

        `pieces` [b, T], on the host, hold `sizes` [b] pieces each and then anything.
        """
        before, after = len(self.opening), len(self.closing)
        ids = nn.functional.pad(pieces, (before, after))
        place = torch.arange(ids.shape[1]) - before - sizes[:, None]
        ids[:, :before] = ids.new_tensor(self.opening)
        ids[(place >= 0) & (place < after)] = ids.new_tensor(self.closing).repeat(len(ids))
        is_read = place < after
        # DeBERTa v1 masks with the lowest single-precision number, which overflows under autocast.
        is_mixable = self.config["model_type"] != "deberta"
        with nullcontext() if is_mixable else torch.autocast(device.type, enabled=False):
            states = self.network(
                input_ids=ids.masked_fill_(~is_read, self.padding).to(device),
                attention_mask=is_read.long().to(device),
                output_hidden_states=True,
            ).hidden_states[1:][-pooled:]
        return torch.stack(states).float().mean(0).narrow(1, before, pieces.shape[1])

    def unfreeze(self, top: int | None) -> None:
        """Let the `top` layers learn, or everything if that is None."""
        if top is None:
            self.requires_grad_(True)
            return
        lists = (each for each in self.network.modules() if isinstance(each, nn.ModuleList))
        stack = next((each for each in lists if len(each) == self.layers), None)
        if stack is None:
            raise ModelError("this encoder's layers cannot learn apart: set tuned_layers to all")
        stack[-top:].requires_grad_(True)

    def state(self) -> State:
        tokenizer = bytearray(zlib.compress(self.tokenizer.to_str().encode(), 1))
        return {
            "config": json.dumps(self.config),
            "tokenizer": torch.frombuffer(tokenizer, dtype=torch.uint8),
            "limit": self.limit,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        """With the weights still to be loaded."""
        require_transformers()
        from tokenizers import Tokenizer
        from transformers import AutoModel
        from transformers.initialization import no_init_weights

        with _quietly("the model's encoder cannot be built"), no_init_weights():
            config = _configuration(json.loads(state["config"]))
            network = _with_attention(AutoModel.from_config, config, trust_remote_code=False)
            text = zlib.decompress(state["tokenizer"].cpu().numpy().tobytes()).decode()
            return cls(network, Tokenizer.from_str(text), state["limit"])


def _is_unused(key: str) -> bool:
    return "pooler" in key or key.startswith("decoder.")


def _is_cased(pieces: Collection[str]) -> bool:
    return sum(each[:1].isupper() for each in pieces) > _FEWEST_CAPITALS * len(pieces)


def _keep_layers(config: Any, count: int) -> None:
    """Settings that list a value for each layer are cut too."""
    for key in ("layer_types", "attention_window", "no_rope_layers"):
        if isinstance(each := getattr(config, key, None), list):
            setattr(config, key, each[:count])
    config.num_hidden_layers = count


def _without(settings: dict[str, Any], words: Collection[str]) -> dict[str, Any]:
    """Without the keys, at any depth, that contain one of `words`."""
    return {
        key: _without(value, words) if isinstance(value, dict) else value
        for key, value in settings.items()
        if not any(word in key for word in words)
    }


def _configuration(settings: dict[str, Any]) -> Any:
    from transformers import CONFIG_MAPPING

    if (kind := settings.get("model_type")) not in CONFIG_MAPPING:
        raise ValueError(
            f"`transformers` does not know its type, {kind!r}, "
            "and etiqueta never runs code that comes with a model"
        )
    return CONFIG_MAPPING[kind].from_dict(_without(settings, _NAMES_CODE))


def _with_attention(build: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """With PyTorch's fused attention, where the architecture has it."""
    try:
        return build(*arguments, attn_implementation="sdpa", dtype=torch.float32, **keywords)
    except ValueError:
        return build(*arguments, attn_implementation="eager", dtype=torch.float32, **keywords)


@contextmanager
def _quietly(failure: str) -> Iterator[None]:
    """Without the library's bar and its report of the layers that we leave out on purpose."""
    from transformers.utils import logging

    level, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        # Opened in the middle of a validation, the weights must still serve outside it.
        with torch.inference_mode(False), torch.random.fork_rng(devices=[]):
            yield
    except EtiquetaError:
        raise
    except Exception as error:  # Each architecture and file format raises its own.
        raise ModelError(f"{failure}: {one_line(error)}") from error
    finally:
        logging.set_verbosity(level)
        if had_bars:
            logging.enable_progress_bar()
