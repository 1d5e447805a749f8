"""A model as single numbers and choices, which a fit estimates and a visitor moves."""
