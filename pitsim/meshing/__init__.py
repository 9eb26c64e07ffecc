"""Meshes of the wall, and of the metal and electrolyte around it, by gmsh and Mmg."""
