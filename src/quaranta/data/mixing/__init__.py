"""Travel tables and contact matrices."""
