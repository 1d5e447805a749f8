"""Conditional models (Cressie and Zammit-Mangion 2016)."""
