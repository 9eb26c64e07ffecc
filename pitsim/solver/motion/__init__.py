"""The velocity of the wall, and the meshes that follow it."""
