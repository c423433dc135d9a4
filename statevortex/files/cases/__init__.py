"""Case files: reading them, and what their tables mean."""
