"""Where many sources read one thing, each is judged by its record against the others."""
