"""Model and fit files, data tables, outlines and exports."""

from cofield.io.data_files import load_data
from cofield.io.fit_file import load_fit, save_fit
from cofield.io.model_file import load_model, model_from_dict, model_to_dict, save_model
from cofield.io.outlines import load_outline

__all__ = [
    "load_data",
    "load_fit",
    "load_model",
    "load_outline",
    "model_from_dict",
    "model_to_dict",
    "save_fit",
    "save_model",
]
