"""Evidence theory: the bounds that follow from inputs known only as weighted intervals."""
