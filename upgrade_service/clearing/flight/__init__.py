"""What is known about one flight before any policy is applied: its events and awards."""
