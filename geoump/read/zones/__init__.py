"""Files of shapes: no-fly zones and keep-in areas. Depots come through the same readers."""
