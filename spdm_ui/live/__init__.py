"""Keeping a page up to date while a job runs, over a WebSocket of our own."""
