"""What the sources imply of one another, and how well that foresees their readings."""
