"""Conditioning a study on its observations, by Bayes' rule."""
