"""Joins samples to statistics: options, estimation, cautions and prediction in the data's units."""
