"""A strict parser for each format. Each takes the text and a Request, and gives a Parsed."""
