"""A whole run in one call, from a table of readings to tables of results."""

from srwo_ros.tables.run import Results, replay

__all__ = ["Results", "replay"]
