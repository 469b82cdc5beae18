"""The parts of `accuracy.py`. Each study has `add_options` and `run`."""
