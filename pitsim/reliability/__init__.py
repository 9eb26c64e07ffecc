"""Probability of failure and life."""
