"""The catalogue of structure types."""
