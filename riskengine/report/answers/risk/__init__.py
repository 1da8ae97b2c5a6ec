"""The answer for one location: its verdict, curves, methods, inputs and errors."""
