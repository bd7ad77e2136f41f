"""Training: LoRA simulators and the small models."""
