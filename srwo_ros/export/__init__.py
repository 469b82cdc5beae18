"""What a replay learned, in the forms that a robot's own files take."""
