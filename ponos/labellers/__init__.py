"""Reply to reaction: `encoder`, `linear` and `few_shot`."""
