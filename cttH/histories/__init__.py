"""What one history of a factory, under a load that keeps changing, says of steady loads."""
