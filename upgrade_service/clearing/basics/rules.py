"""The version of the rules. A stored clear keeps its own, and is read by those rules for good.

Raise it with any change that could decide a stored clear's input otherwise.
"""

RULES = 1
