"""From the messages of a source to measurements."""
