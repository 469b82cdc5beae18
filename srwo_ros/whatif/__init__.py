"""How a recording's estimate copes when each source fails in turn."""
