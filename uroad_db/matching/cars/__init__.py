"""The limits of a car, and listing the allowed ones."""
