"""The multistage design: which runs to make, and when to stop."""
