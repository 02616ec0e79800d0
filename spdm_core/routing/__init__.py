"""Shortest routes under a plan or under prices."""
