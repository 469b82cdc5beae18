"""From an estimate to the messages that are published."""
