"""The strips of a straight wing and its lifting line, for any model of a section."""
