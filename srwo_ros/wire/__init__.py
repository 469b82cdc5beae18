"""CDR bytes to and from arrays, so that the node and bags share one path."""
