"""The JSON files that cofield stores and reads back.

`model_file` holds a model and `fit_file` a fit. `json_text` parses and formats both.
"""
