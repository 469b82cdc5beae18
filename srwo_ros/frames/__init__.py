"""TF, mounts and the Earth."""
