"""Proposes regions by composition, and merges those that are not materials of their own."""
