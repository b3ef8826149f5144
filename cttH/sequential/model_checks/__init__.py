"""What a study checks of the model itself, a file for each slip. Checks only report."""
