"""Tests each claim against the atoms. One that fails becomes a weaker true one, and a doubt."""
