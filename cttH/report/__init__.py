"""What people see: plots, progress and the HTML report."""
