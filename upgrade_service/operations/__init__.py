"""What the service does. HTTP, the intake stream and the schedule all call these."""
