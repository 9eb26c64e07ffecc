"""Scenarios, reference values and exact solutions that several tests share."""
