"""Finding a policy that earns more, and keeps each named tier's upgrade rate."""
