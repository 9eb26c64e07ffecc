"""Fatigue crack growth: the inputs of a prognosis, and fits of laws to measured cracks."""
