"""The 3D picture, and the chips that select in it."""
