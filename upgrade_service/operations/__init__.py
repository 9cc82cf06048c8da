"""The service's operations, which the HTTP routes, the intake stream and the schedule all call."""
