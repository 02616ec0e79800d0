"""Widgets, text and summaries that several pages use."""
