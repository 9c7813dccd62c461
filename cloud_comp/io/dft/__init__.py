"""The files of electronic-structure programs."""
