"""The catalogue of structure types, and the matching of recovered crystals against it.

Each element of a type's model compound has one sublattice. A crystal's own sites are grouped into kinds, by what
occupies them, and a match maps the kinds onto the sublattices.
"""
