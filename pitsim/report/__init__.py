"""All drawing, and the wording of the pages, from stored results alone."""
