"""Text, files, plain data, child processes and errors."""
