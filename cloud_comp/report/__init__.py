"""Saved reports: their schema, loading and exports."""
