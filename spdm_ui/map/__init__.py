"""The map's Python side; assets/map is the browser's."""
