"""Generate synthetic flights, run a policy's clears on them, and measure the outcome."""
