"""Prompts, and the back ends that run language models."""
