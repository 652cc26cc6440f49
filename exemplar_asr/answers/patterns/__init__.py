"""What an application knows about the number: its length, check digit, form, or a list."""
