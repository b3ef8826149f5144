"""The words that every part shares: errors, argument checks, units and wording."""
