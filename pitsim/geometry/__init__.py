"""Shapes in NumPy: simplices, the wall, the block, and their measures."""
