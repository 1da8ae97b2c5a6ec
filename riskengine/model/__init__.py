"""What a case is: distributions, growth, strength, loads and inspection. Frozen data only."""
