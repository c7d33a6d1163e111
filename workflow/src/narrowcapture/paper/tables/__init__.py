"""Tables: from solved cases to data frames, and from those to files."""
