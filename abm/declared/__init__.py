"""Economies declared as stages of events, from which both the oracle and the agents follow.

language/ is what a user writes, exact/ solves it, and lived/ steps its agents. The files here are
what those two share: decisions, accounts and the definitions of moments.
"""
