"""CDR bytes to and from arrays, by layouts that are derived from message definitions."""
