"""Reply to reaction: the network, `linear` and `few_shot`."""
