"""What is known of one source: its noise, its calibration and its record."""
