"""What is kept on disk: the ring buffer per drive and its alert state."""
