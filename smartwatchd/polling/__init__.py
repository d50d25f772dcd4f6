"""When and how to ask the drives, and when to start self-tests."""
