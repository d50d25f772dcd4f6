"""Read Backblaze-style recordings in batches of drives, and write result tables."""
