"""What every part of the store uses."""
