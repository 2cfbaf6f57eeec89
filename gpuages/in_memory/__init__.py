"""The verbs for batches that fit in memory: grow, sample, age, measure and overlap."""
