"""Says what changed between two structures."""
