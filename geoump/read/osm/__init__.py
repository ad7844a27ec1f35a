"""OpenStreetMap's files, read as a stream. GDAL keeps an index of every node in the region."""
