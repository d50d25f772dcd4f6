"""`smartwatchctl`: arguments and display."""
