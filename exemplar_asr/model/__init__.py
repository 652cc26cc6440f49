"""The model, its stages and its file."""

from exemplar_asr.model.model import DEFAULT_MODEL, Model
from exemplar_asr.model.second_pass_file import BUNDLED

__all__ = ["BUNDLED", "DEFAULT_MODEL", "Model"]
