"""What is known about one leg, before any policy reads it: events, records and awards."""
