"""The chance of failing at an age: strength, the means over toughness, and their tables."""
