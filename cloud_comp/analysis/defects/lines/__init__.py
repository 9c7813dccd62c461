"""Dislocations: closed circuits of bonds whose ideal vectors do not add up to zero."""
