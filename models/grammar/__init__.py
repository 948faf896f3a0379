"""From tokens to trees: word classes, chunkers and the structure above them."""
