"""The live view of running observers."""
