"""The statistics: arrays in, arrays out, on NumPy and SciPy."""
