"""Reads and writes CSV files, bags and saved records, and replays a log through the observer."""
