"""Forms, made from the records that validate what they hold."""
