"""Who wins: priorities, the mechanism's rounds, parties, and the clear."""
