"""Reads and writes CSV files, bags and saved records."""
