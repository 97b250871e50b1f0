"""Where a line lies on the map, and where on it a train is."""
