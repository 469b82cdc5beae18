"""The one configuration schema, its YAML reader, and the objects that it describes."""
