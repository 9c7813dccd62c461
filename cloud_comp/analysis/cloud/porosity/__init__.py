"""Pore sizes, as a hard probe finds them."""
