"""Grids, tiles, zones and GeoTIFFs."""
