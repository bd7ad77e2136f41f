"""A person labels replies: what to label, what to ask, and the answers so far."""
