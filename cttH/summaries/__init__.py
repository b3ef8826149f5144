"""Cycle times reduced to small mergeable summaries, and what is steady in them."""
