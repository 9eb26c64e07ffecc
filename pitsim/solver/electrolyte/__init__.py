"""The currents on the wall, and the fields in the electrolyte."""
