"""The sizing study: the least-cost design of any scenario."""
