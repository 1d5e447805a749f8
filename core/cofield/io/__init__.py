"""Model files and exports."""

from cofield.io.model_file import load_model, model_from_dict, model_to_dict, save_model

__all__ = ["load_model", "model_from_dict", "model_to_dict", "save_model"]
