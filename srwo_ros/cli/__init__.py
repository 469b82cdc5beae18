"""The `srwo` command."""
