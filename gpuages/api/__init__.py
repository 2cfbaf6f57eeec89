"""The verbs for batches that fit in memory."""
