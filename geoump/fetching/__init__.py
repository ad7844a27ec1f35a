"""Terrain from the Copernicus DEM. Nothing else in geoump uses the network."""
