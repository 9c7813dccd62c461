"""Puts the findings of the stages into the report's types."""
