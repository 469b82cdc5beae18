"""CSV files of measurements, truth and results."""
