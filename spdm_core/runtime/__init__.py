"""Clocks, kernel compilation and helper processes."""
