"""How a state moves, and what a sensor would read in it. A file here with a `type` is a choice in the configuration."""
