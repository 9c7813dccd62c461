"""Which element each atom of a file is, and whether that agrees with what else the file states."""
