"""The model, its stages and its file."""

from exemplar_asr.model.model import BUNDLED, DEFAULT_MODEL, Model

__all__ = ["BUNDLED", "DEFAULT_MODEL", "Model"]
