"""Map layers, points and rasters."""
