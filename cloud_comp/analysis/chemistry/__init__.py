"""Bonds, molecules, and how a formula is written."""
