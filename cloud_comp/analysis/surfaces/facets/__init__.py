"""The flat faces of a body."""
