"""What the analysers and the report share: plots, tables, numbers and words."""
