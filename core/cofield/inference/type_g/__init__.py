"""Prediction and fitting under type G noise (Bolin and Wallin 2020, section 5)."""
