"""Which drive answered, and each drive's whole state. Pure."""
