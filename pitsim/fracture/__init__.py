"""Formulas for stress intensity, laws of crack growth, and the lives that follow."""
