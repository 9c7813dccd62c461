"""The stages' findings in the report's terms: shapes, formulas and the sentence."""
