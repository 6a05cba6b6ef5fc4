"""The policy desk: a reform of a declared economy, from its long run to its brief."""
