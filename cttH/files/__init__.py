"""Reading and writing designs, logs and results."""
