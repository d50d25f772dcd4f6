"""What is news, and its delivery."""
