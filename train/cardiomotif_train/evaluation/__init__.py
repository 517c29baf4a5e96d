"""Testing recipes and models, and reporting how they did."""
