"""The encoder network that labels replies and predicts reception. Running it needs no torch."""
