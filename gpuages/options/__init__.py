"""From the options that users give to what the engine runs."""
