"""Model files and exports."""

from cofield.io.model_file import load_model, model_from_dict, model_to_dict, save_model
from cofield.io.outlines import load_outline

__all__ = ["load_model", "load_outline", "model_from_dict", "model_to_dict", "save_model"]
