"""What a passenger's link shows, and which saves it accepts."""
