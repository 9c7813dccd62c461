"""Where materials end: roles, facets, corners and interfaces."""
