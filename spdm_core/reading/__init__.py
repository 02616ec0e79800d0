"""Users' files as bytes, tables and map layers. Nothing in a file can name another to read."""
