"""Periodic motions that a run settles on."""
