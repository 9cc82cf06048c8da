"""What every process does by itself."""
