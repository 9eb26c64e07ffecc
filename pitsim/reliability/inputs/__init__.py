"""A study's inputs: fixed values, random variables, evidence and scans, all in SI."""
