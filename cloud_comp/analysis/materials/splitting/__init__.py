"""Proposing regions by composition, and merging those that are no materials."""
