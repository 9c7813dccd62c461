"""The phase of each material."""
