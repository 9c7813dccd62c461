"""Proposes which atoms of each body are its host, and names the rest by where they lie."""
