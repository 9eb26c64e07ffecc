"""Raises the load on a pitted part until it fails, at finite strain."""
