"""What people are told: explanations, the flight's view, the board and the audit."""
