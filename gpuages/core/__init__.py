"""What every layer uses: errors, checks, limits, random streams and notation."""
