"""A whole run in one call, from a table of readings to tables of results."""
