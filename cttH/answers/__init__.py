"""From fitted curves to what a planner asks: quotes, capacities, and how far to trust them."""
