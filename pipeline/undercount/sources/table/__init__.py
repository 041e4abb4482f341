"""A table as a person saved it: CSV, TSV or xlsx, in any of the usual spellings."""
