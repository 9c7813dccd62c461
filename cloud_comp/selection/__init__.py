"""Expressions that choose rows of a table, such as the atoms of a result. They are parsed, and never run as code."""
