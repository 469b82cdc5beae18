"""The best track that a recording allows."""
