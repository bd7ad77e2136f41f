"""A denylist of domains, by the consensus of servers (CARIAD, by IFTAS)."""
