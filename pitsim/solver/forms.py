"""Keeps working the line that the manual of 0.1.0 gave for what `pitsim compile` does."""

from pitsim.fem.forms import compile_all

__all__ = ["compile_all"]
