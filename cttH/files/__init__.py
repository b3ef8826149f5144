"""Reading and writing a file safely, whatever it holds."""
