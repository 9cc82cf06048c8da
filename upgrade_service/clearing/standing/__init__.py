"""A flight read under a policy: who is where, which seats are open, who may ask for what."""
