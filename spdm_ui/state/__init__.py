"""What a visitor has: the workspace, its autosave, links, jobs and runs."""
