"""Compiling a program once, and knowing when it can be used again."""
