"""Road networks: grids, OpenStreetMap files and NetworkX graphs."""
