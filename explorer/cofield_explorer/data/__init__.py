"""The Data tab. Each view or report is one module, and `views.py` lists them."""
