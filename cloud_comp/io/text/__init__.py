"""From a file's bytes to lines and columns."""
