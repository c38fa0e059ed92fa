"""What an analysis states, as plain data that every solver fills in."""
