"""Keeping a page up to date while a job runs."""
