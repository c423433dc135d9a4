"""Errors, warnings, the fields of parameters and the names of outputs, which every floor uses."""
