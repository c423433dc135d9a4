"""Periodic orbits that are solved for and followed over speed, the unstable ones included."""
