"""The version of the rules. A stored clear keeps its own, and is read by those rules for good.

Raise it with any change that could decide a stored clear's input otherwise. Version 1 differs
from 2 in how it tells a reissued ticket from a bought one, and in which awards lapse. Version 2
differs from 3 in what a holder stays listed for, in whom relief keeps together, and in comparing
names without Unicode normalisation. Version 3 differs from 4 in the work that the search for
parties counts, and so in when that is cut short, and in which reason it gives for a loss.
"""

RULES = 4
