"""The corpus: its store, context assembly, splits and export."""
