"""Plumbing that knows nothing of PONOS."""
