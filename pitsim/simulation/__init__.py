"""Drives a run: its start, its measures, its warnings and its checkpoints."""
