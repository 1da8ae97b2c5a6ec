"""Warnings about a case that need only its inputs. Those that need its risk are in `decision`."""
