"""What is remembered of each source, and how far that lets it be trusted."""
