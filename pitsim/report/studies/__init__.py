"""The report of a study, with a file for each topic's sections."""
