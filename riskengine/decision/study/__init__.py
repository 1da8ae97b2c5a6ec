"""A fleet's findings and its options, turned into due dates, a comparison and a list of actions."""
