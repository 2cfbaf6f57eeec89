"""Statistics of finished measurements."""
