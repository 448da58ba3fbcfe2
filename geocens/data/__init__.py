"""Tables to samples: reading, censoring, lab dialects, coordinates and covariates."""
