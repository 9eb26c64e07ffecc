"""The stress in the metal."""
