"""A factory simulator driven by routes and tool lists."""
