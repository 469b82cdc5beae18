"""One file for each type of message, with all that we know of it."""
