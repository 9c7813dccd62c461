"""The figures that a paper would quote for each material, interface and atom of a finished analysis."""
