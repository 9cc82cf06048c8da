"""What one process holds while it runs."""
