"""Reports: their schema, loading and exports, and their findings in words."""
