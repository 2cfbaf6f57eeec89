"""Simple graphs: the batch that users hold, and how a run starts and ages them."""
