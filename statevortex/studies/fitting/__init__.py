"""Derivatives of a run, and parameters fitted by them."""
