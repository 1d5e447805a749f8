"""The files that cofield stores and reads back: models and fits."""
