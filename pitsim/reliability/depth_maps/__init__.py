"""Specimens exposed for different times, and the trend of their depths."""
