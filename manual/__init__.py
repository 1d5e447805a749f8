"""Builds the pages in docs/ into a site."""
