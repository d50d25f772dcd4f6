"""What the kernel knows about a drive."""
