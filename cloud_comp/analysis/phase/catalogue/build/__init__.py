"""Builds data/types.jsonl from published collections; see docs/catalogue.md."""
