"""Synthetic flights, and what a policy makes of each."""
