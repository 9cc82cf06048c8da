"""Everything that changes a flight or a policy."""
