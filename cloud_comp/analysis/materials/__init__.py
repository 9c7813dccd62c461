"""Which material each atom belongs to, and which atoms are only its guests."""
