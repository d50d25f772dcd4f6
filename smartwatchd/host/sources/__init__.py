"""What the host knows of its drives beyond SMART, one source a file."""
