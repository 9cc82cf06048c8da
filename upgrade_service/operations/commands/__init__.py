"""The operations that change a flight or a policy."""
