"""What the fields of a type that is not a standard one mean, going by their names and their values."""
