"""Outlines and regions."""
