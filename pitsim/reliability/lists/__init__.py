"""One study for each row of a list, or for each of many values."""
