"""Trains the network, whole or as a low-rank adapter, on any encoder."""
