"""What batches of every kind have in common."""
