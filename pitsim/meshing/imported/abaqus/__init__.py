"""Abaqus input files. meshio reads neither their assemblies nor most of their element types."""
