"""From files to checked records in the warehouse."""
