"""Whether the agents agree with the oracle: standard errors and verdicts."""
