"""The state file and the summary."""
