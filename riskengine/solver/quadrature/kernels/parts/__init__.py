"""The parts in service: ageing, inspecting and replacing them, and weighting new ones."""
