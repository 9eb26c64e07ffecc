"""Joins pits that overlap or nearly touch."""
